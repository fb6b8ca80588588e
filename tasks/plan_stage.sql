WITH done AS (
    FROM internal.stage_progress SEMI JOIN wanted USING (subject) WHERE stage = $stage
), changes AS (
    SELECT if(list_contains($for_all::VARCHAR[], input), '', subject) AS subject, version,
        min(date) AS date
    FROM internal.input_digests
    WHERE input IN (SELECT unnest($inputs::VARCHAR[])) AND version > $oldest
    GROUP BY 1, 2
), since_version AS (
    SELECT seen.version, min(date) FILTER (subject = '') AS of_all, min(date) AS of_any
    FROM (SELECT DISTINCT version FROM done) AS seen
    JOIN changes ON changes.version > seen.version GROUP BY ALL
), of_own AS (
    SELECT subject, min(date) AS date FROM done JOIN changes USING (subject)
    WHERE changes.version > done.version GROUP BY ALL
)
SELECT
    wanted.*, done_until,
    CASE
        WHEN done.fingerprint IS DISTINCT FROM wanted.fingerprint THEN DATE '0001-01-01'
        WHEN subject = '' THEN of_any
        ELSE least(of_all, of_own.date)
    END AS stale_from
FROM wanted
LEFT JOIN done USING (subject)
LEFT JOIN of_own USING (subject)
LEFT JOIN since_version ON since_version.version = done.version
ORDER BY subject
