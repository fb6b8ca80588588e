-- The stocks that each portfolio held at the close before each wanted day. Cash alone gives one
-- row without a ticker.
SELECT wanted.portfolio, wanted.as_of, row, benchmark, ticker, weight
FROM wanted
JOIN (FROM portfolio_ledger WHERE as_of >= $first AND value_idr > 0) AS ledger
    ON ledger.portfolio = wanted.portfolio AND ledger.as_of = day_before
LEFT JOIN (FROM portfolio_positions WHERE as_of >= $first AND kind = 'stock') AS held
    ON held.portfolio = wanted.portfolio AND held.as_of = day_before
