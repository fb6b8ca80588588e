CREATE OR REPLACE TEMP TABLE changed_digests AS
WITH fresh AS (
    SELECT subject, date, (sum(hash(subject, digest)) % (1::HUGEINT << 64))::UBIGINT AS digest
    FROM ({rows}) SEMI JOIN changed_days USING (date) WHERE date >= $first GROUP BY subject, date
), seen AS (
    SELECT subject, date, digest FROM internal.input_digests SEMI JOIN changed_days USING (date)
    WHERE input = $input AND date >= $first
)
SELECT
    $input AS input, subject, date, fresh.digest,
    (SELECT coalesce(max(version), 0) + 1 FROM internal.input_digests) AS version
FROM fresh FULL JOIN seen USING (subject, date)
WHERE fresh.digest IS DISTINCT FROM seen.digest;

DELETE FROM internal.input_digests AS seen USING changed_digests AS changed
WHERE seen.input = $input AND seen.date >= $first
    AND seen.subject = changed.subject AND seen.date = changed.date;

-- In order of date, so that later queries skip the blocks of earlier days.
INSERT INTO internal.input_digests FROM changed_digests ORDER BY date, subject;

DROP TABLE changed_digests;
