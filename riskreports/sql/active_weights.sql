WITH moves AS (
    SELECT ticker, exp(sum(log_return)) AS growth FROM returns
    WHERE date > $weighed_on AND date <= $as_of GROUP BY ticker
), of_index AS (
    SELECT ticker,
        weight * coalesce(growth, 1) / sum(weight * coalesce(growth, 1)) OVER () AS index_weight
    FROM index_weights LEFT JOIN moves USING (ticker)
    WHERE date = $weighed_on AND index_name = $benchmark
), held AS (
    SELECT ticker, weight FROM portfolio_positions
    WHERE portfolio = $subject AND as_of = $as_of AND kind = 'stock' AND weight IS NOT NULL
)
SELECT
    ticker, name, coalesce(held.weight, 0) AS weight, coalesce(index_weight, 0) AS index_weight,
    coalesce(held.weight, 0) - coalesce(index_weight, 0) AS active_weight
FROM held
FULL JOIN of_index USING (ticker)
LEFT JOIN listings USING (ticker)
WHERE EXISTS (FROM of_index) AND EXISTS (FROM held)
ORDER BY abs(active_weight) DESC, ticker
