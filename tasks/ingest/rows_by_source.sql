-- For over_given_rows. What a withdrawal of these sources, or of one ticker in them, takes out.
SELECT
    source_id, source, layout, ingested_at,
    count(DISTINCT (ticker, date, source_row)) FILTER (given.kind <> 'list')
        + count(DISTINCT (ticker, source_row)) FILTER (given.kind = 'list') AS removed,
    coalesce(list(DISTINCT ticker ORDER BY ticker) FILTER (ticker IS NOT NULL), []) AS names,
    min(date) AS first_date, max(date) AS last_date
FROM given JOIN chosen USING (source_id) JOIN sources USING (source_id)
WHERE $ticker::VARCHAR IS NULL OR (ticker = $ticker AND given.kind <> 'book')
GROUP BY source_id, source, layout, ingested_at
ORDER BY source_id
