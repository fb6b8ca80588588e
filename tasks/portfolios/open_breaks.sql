-- For each day from $first on, a portfolio's largest break so far, and the number of its breaks.
SELECT
    portfolio, ledger.as_of, statement_date, ticker, ledger_units, stated_units, suggestion,
    abs(found.value_idr) AS size, count(*) OVER day AS breaks
FROM portfolio_breaks AS found JOIN portfolio_ledger AS ledger USING (portfolio)
WHERE found.as_of <= ledger.as_of AND ledger.as_of >= $first
WINDOW day AS (PARTITION BY portfolio, ledger.as_of)
QUALIFY row_number() OVER (day ORDER BY size DESC, statement_date DESC, ticker) = 1
