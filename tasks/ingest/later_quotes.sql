-- The quotes of these tickers as each source from `since_source` on gave them. A repeated row has
-- the values that were stored then, in the columns that `given` marks.
WITH versions AS (
    FROM (FROM internal.quotes UNION ALL BY NAME FROM internal.replaced_quotes)
    SEMI JOIN touched USING (ticker)
), deliveries AS (
    SELECT *, -1 AS given FROM versions
    UNION ALL BY NAME
    SELECT repeats.*, versions.* EXCLUDE (ticker, date, kind, basis, source_id, source_row)
    FROM (FROM internal.repeated_quotes SEMI JOIN touched USING (ticker)) AS repeats
    ASOF JOIN versions USING (ticker, date, kind, basis, source_id)
)
SELECT DISTINCT ON (ticker, date, deliveries.kind, source_id)
    deliveries.* EXCLUDE (basis),
    -- The exchange's rows have one basis, so their order does not matter across days.
    if(deliveries.kind = 'exchange', NULL, ingested_at) AS batch
FROM deliveries JOIN touched USING (ticker) JOIN sources USING (source_id)
WHERE source_id >= since_source AND source_id NOT IN (FROM chosen)
ORDER BY source_row
