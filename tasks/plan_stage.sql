WITH done AS (
    FROM internal.stage_progress SEMI JOIN wanted USING (subject) WHERE stage = $stage
), changes AS (
    SELECT subject, version, min(date) AS date FROM internal.input_digests
    WHERE list_contains($inputs::VARCHAR[], input) AND version > (SELECT min(version) FROM done)
    GROUP BY ALL
), of_all AS (
    SELECT seen.version, min(date) AS date
    FROM (SELECT DISTINCT version FROM done) AS seen
    JOIN changes ON changes.version > seen.version WHERE subject = '' GROUP BY ALL
), of_own AS (
    SELECT subject, min(date) AS date FROM done JOIN changes USING (subject)
    WHERE changes.version > done.version GROUP BY ALL
)
SELECT
    wanted.*, done_until,
    CASE WHEN done.fingerprint = wanted.fingerprint THEN least(of_all.date, of_own.date)
         ELSE DATE '0001-01-01' END AS stale_from
FROM wanted
LEFT JOIN done USING (subject)
LEFT JOIN of_own USING (subject)
LEFT JOIN of_all ON of_all.version = done.version
ORDER BY subject
