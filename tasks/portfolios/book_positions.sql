-- What was held at each close, and what it would have been worth without that day's trades. A
-- position that they closed has no units. Where only cash is held, the pending purchases stand in.
WITH held AS (
    SELECT
        portfolio, row, ticker, kind, units, price_idr, value_idr, risk_ticker, risk_idr,
        accrued_idr, duration, maturity, issuer
    FROM portfolio_positions SEMI JOIN wanted USING (portfolio) JOIN days USING (as_of)
    WHERE as_of >= $first
), traded AS (
    SELECT portfolio, row, ticker, sum(value_idr)::BIGINT AS traded_idr
    FROM portfolio_postings SEMI JOIN wanted USING (portfolio) JOIN days USING (as_of)
    WHERE as_of >= $first AND list_contains($trades, cause)
    GROUP BY ALL HAVING traded_idr <> 0
)
SELECT * EXCLUDE (traded_idr), value_idr - coalesce(traded_idr, 0) AS before_idr, false AS is_ordered
FROM held LEFT JOIN traded USING (portfolio, row, ticker)
UNION ALL BY NAME
SELECT
    portfolio, closed.row, ticker, kind, 0.0::DOUBLE AS units, 0 AS value_idr, risk_ticker,
    0 AS risk_idr, -traded_idr AS before_idr, duration, maturity, issuer, false AS is_ordered
FROM (FROM traded ANTI JOIN held USING (portfolio, row, ticker)) AS closed
JOIN (SELECT * REPLACE (row + 1 AS row) FROM held) USING (portfolio, row, ticker)
UNION ALL BY NAME
SELECT
    portfolio, row, ticker, 'stock' AS kind, shares::DOUBLE AS units, price_idr,
    round(shares * price_idr)::BIGINT AS value_idr, ticker AS risk_ticker, value_idr AS risk_idr,
    value_idr AS before_idr, true AS is_ordered
FROM internal.orders SEMI JOIN wanted USING (portfolio) JOIN days USING (as_of)
ANTI JOIN held USING (portfolio, row)
WHERE shares > 0
ORDER BY row, portfolio, ticker
