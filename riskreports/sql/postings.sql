-- The postings of one day have no order, so each has the balances of that day's close.
SELECT * REPLACE (
        nullif(units, 0) AS units,
        nullif(cash_idr, 0) AS cash_idr,
        nullif(receivable_idr, 0) AS receivable_idr
    ),
    if(ticker = 'IDR', NULL, sum(units) OVER (PARTITION BY ticker ORDER BY as_of)) AS units_held,
    sum(cash_idr) OVER (ORDER BY as_of)::BIGINT AS cash_held_idr
FROM portfolio_postings
WHERE portfolio = $subject AND as_of <= $as_of
ORDER BY as_of DESC, ticker, source, source_row, cause
