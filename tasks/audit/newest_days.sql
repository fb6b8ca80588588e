-- The stocks with a price on each of the newest days, by the kinds of source that quoted them.
WITH days AS (
    SELECT DISTINCT date FROM prices
    WHERE date <= $newest AND NOT list_contains($holidays, date)
    ORDER BY date DESC LIMIT $days
)
SELECT date, coalesce(kind, 'other') AS kind, list(DISTINCT ticker) AS stocks
FROM (SELECT ticker, date FROM prices SEMI JOIN days USING (date))
LEFT JOIN (SELECT ticker, date, kind FROM internal.quotes SEMI JOIN days USING (date))
    USING (ticker, date)
GROUP BY ALL
ORDER BY date
