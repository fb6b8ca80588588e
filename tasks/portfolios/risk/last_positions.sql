-- What is held on $as_of. With only cash, the pending purchases stand in.
WITH held AS (
    SELECT ticker, kind, shares, value_idr, risk_ticker, risk_idr, false AS is_ordered
    FROM portfolio_positions
    WHERE portfolio = $name AND as_of = $as_of
)
FROM held
UNION ALL
SELECT ticker, 'stock', shares, round(shares * price_idr)::BIGINT AS amount, ticker, amount, true
FROM internal.orders
WHERE portfolio = $name AND as_of = $as_of AND shares > 0 AND NOT EXISTS (FROM held)
ORDER BY ticker
