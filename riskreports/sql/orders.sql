-- The last rebalance's orders as they stood on the chosen day: those decided that day were still
-- pending. Orders that were only proposed count on their own day alone.
WITH decided AS (
    SELECT portfolio, max(rebalances.as_of) AS as_of, chosen.as_of AS shown_on
    FROM portfolio_rebalances AS rebalances
    JOIN chosen USING (portfolio)
    WHERE rebalances.as_of <= chosen.as_of
    GROUP BY ALL
), sheet AS (
    SELECT
        portfolio, orders.as_of, ticker, side,
        orders.lots AS ordered_lots,
        fills.lots AS filled_lots,
        coalesce(fills.price_idr, orders.price_idr) AS price_idr,
        coalesce(fills.fee_idr, orders.fee_idr) AS fee_idr,
        coalesce(status, 'pending') AS status
    FROM internal.orders
    JOIN decided USING (portfolio, as_of)
    LEFT JOIN (
        SELECT fills.* EXCLUDE (as_of)
        FROM internal.fills JOIN decided USING (portfolio)
        WHERE ordered_on = decided.as_of AND fills.as_of <= shown_on
    ) AS fills USING (portfolio, ticker)
    UNION ALL BY NAME
    SELECT * RENAME (lots AS ordered_lots), 'proposed' AS status
    FROM portfolio_proposed_orders SEMI JOIN chosen USING (portfolio, as_of)
)
SELECT *, $lot * coalesce(filled_lots, ordered_lots) * price_idr AS amount_idr
FROM sheet
ORDER BY portfolio, side DESC, amount_idr DESC, ticker
