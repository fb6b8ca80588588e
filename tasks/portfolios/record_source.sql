INSERT INTO sources BY NAME
SELECT
    layer AS source_id, source, 'book' AS kind,
    if(bool_and(action = 'hold'), 'holdings', 'trades') AS layout, $sha256 AS sha256,
    count(*) AS added, 0 AS changed, $rows - count(*) AS unchanged, 0 AS quarantined,
    0 AS placeholders, now() AS ingested_at, $run_id AS run_id
FROM internal.book_entries WHERE layer = $layer GROUP BY layer, source
