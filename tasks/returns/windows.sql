-- For each stale ticker: rows up to kept_until stay, and quotes are read from read_from, which is
-- ten returns earlier because the rules look back. Factors are short, and a stock with several
-- bases may rank them anew, so those are worked out whole.
WITH stale AS (
    SELECT ticker, min(since) AS since FROM internal.stale_returns GROUP BY ticker
), whole AS (
    SELECT DISTINCT ticker FROM internal.quotes WHERE basis > 0
    UNION SELECT unnest($factors)
), settled AS (
    SELECT ticker, max(date, 10) AS days
    FROM returns JOIN stale USING (ticker) ANTI JOIN whole USING (ticker)
    WHERE date < since
    GROUP BY ticker HAVING count(*) >= 10
), windows AS (
    SELECT
        ticker,
        since,
        coalesce(days[1], DATE '0001-01-01') AS kept_until,
        coalesce(days[10], DATE '0001-01-01') AS read_from
    FROM stale LEFT JOIN settled USING (ticker)
)
SELECT windows.*, count(*) AS quotes
FROM windows JOIN internal.quotes USING (ticker)
WHERE date >= read_from
GROUP BY ALL
ORDER BY ticker
