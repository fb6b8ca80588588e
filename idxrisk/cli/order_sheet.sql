-- Every order of a rebalance, sales first. One that lapsed has no lots, and says why.
SELECT * FROM (
    SELECT portfolio, as_of, ticker, side, ordered_lots, lots, price_idr, fee_idr, status, filled_on,
        open_lots, spread_idr, impact_idr
    FROM portfolio_orders
    UNION ALL BY NAME
    SELECT portfolio, as_of, ticker, side, lots AS ordered_lots, 0 AS lots, reason AS status,
        0 AS open_lots
    FROM portfolio_lapsed_orders
    UNION ALL BY NAME
    SELECT *, lots AS ordered_lots, 'proposed' AS status FROM portfolio_proposed_orders
)
WHERE portfolio = $name AND as_of = $as_of
ORDER BY side DESC, ticker
