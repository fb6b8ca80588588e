-- Each day's weights. A day that has only cash has those that it ordered, or a row without a ticker.
WITH days AS (
    SELECT as_of, value_idr, stocks_idr FROM portfolio_ledger WHERE portfolio = $name
), weights AS (
    SELECT as_of, ticker, weight, false AS pro_forma FROM portfolio_positions WHERE portfolio = $name
    UNION ALL
    SELECT as_of, ticker, shares * price_idr / value_idr, true
    FROM internal.orders JOIN days USING (as_of)
    WHERE portfolio = $name AND stocks_idr = 0 AND shares > 0
)
SELECT as_of, value_idr, ticker, weight, coalesce(pro_forma, false) AS pro_forma
FROM days LEFT JOIN weights USING (as_of)
ORDER BY as_of, ticker
