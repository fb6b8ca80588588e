-- Before its first orders are filled a portfolio has contributions, and no positions yet.
WITH held AS (
    FROM portfolio_positions WHERE portfolio = $subject AND as_of = $as_of
), parts AS (
    FROM portfolio_contributions
    WHERE portfolio = $subject AND as_of = $as_of AND confidence = $confidence
)
SELECT
    ticker, name, parts.sector, shares, price_idr, value_idr, days_to_sell, share, var_idr, es_idr,
    coalesce(held.weight, parts.weight) AS weight
FROM held
FULL JOIN parts USING (ticker)
LEFT JOIN listings USING (ticker)
ORDER BY share DESC NULLS LAST, ticker
