SELECT
    portfolio, as_of, row, value_idr, value_idr + fees_idr AS before_idr, cash_idr, receivable_idr
FROM portfolio_ledger SEMI JOIN wanted USING (portfolio) JOIN days USING (as_of)
WHERE as_of >= $first
ORDER BY row, portfolio
