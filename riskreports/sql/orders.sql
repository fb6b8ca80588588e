-- The last rebalance's orders as they stood on the chosen day: those decided that day were still
-- pending. Orders that were only proposed count on their own day alone.
WITH decided AS (
    SELECT portfolio, max(rebalances.as_of) AS as_of
    FROM portfolio_rebalances AS rebalances
    JOIN chosen USING (portfolio)
    WHERE rebalances.as_of <= chosen.as_of
    GROUP BY ALL
), sheet AS (
    SELECT
        portfolio, as_of, ticker, side, ordered_lots,
        CASE WHEN filled_on IS NOT NULL THEN lots WHEN status <> 'pending' THEN 0 END AS filled_lots,
        open_lots, price_idr, status,
        COLUMNS(['fee_idr', 'spread_idr', 'impact_idr']) * (filled_lots IS DISTINCT FROM 0)::INTEGER
    FROM internal.orders_on($as_of) SEMI JOIN decided USING (portfolio, as_of)
    UNION ALL BY NAME
    SELECT * RENAME (lots AS ordered_lots), 'proposed' AS status
    FROM portfolio_proposed_orders SEMI JOIN chosen USING (portfolio, as_of)
)
SELECT *, $lot * coalesce(filled_lots, ordered_lots) * price_idr AS amount_idr,
    fee_idr - spread_idr - impact_idr AS broker_fee_idr
FROM sheet
ORDER BY portfolio, side DESC, amount_idr DESC, ticker
