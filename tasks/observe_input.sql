-- A sum of hashes does not depend on the order of the rows, and unlike XOR it counts a repeated row.
CREATE OR REPLACE TEMP TABLE changed_digests AS
WITH fresh AS (
    SELECT subject, date, hash(sum(digest::UHUGEINT)) AS digest FROM ({rows}) GROUP BY subject, date
)
SELECT
    $input AS input, subject, date, fresh.digest,
    (SELECT coalesce(max(version), 0) + 1 FROM internal.input_digests) AS version
FROM fresh FULL JOIN (FROM internal.input_digests WHERE input = $input) AS seen USING (subject, date)
WHERE fresh.digest IS DISTINCT FROM seen.digest;

MERGE INTO internal.input_digests USING changed_digests USING (input, subject, date)
WHEN MATCHED THEN UPDATE
WHEN NOT MATCHED THEN INSERT;
