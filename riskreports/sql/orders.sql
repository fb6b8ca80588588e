-- The last rebalance's orders as they stood on $as_of: those decided that day were still pending.
WITH fills AS (
    SELECT portfolio, ordered_on AS as_of, ticker, status, lots, price_idr, fee_idr
    FROM internal.fills
    WHERE as_of <= $as_of
)
SELECT
    as_of, ticker, side,
    orders.lots AS ordered_lots,
    fills.lots AS filled_lots,
    coalesce(fills.price_idr, orders.price_idr) AS price_idr,
    $lot * coalesce(fills.lots * fills.price_idr, orders.lots * orders.price_idr) AS amount_idr,
    coalesce(fills.fee_idr, orders.fee_idr) AS fee_idr,
    coalesce(status, 'pending') AS status
FROM internal.orders
LEFT JOIN fills USING (portfolio, as_of, ticker)
WHERE portfolio = $subject AND as_of = (
    SELECT max(as_of) FROM portfolio_rebalances WHERE portfolio = $subject AND as_of <= $as_of
)
ORDER BY side DESC, amount_idr DESC, ticker
