SELECT portfolio, as_of, row, ticker, round(shares * price_idr)::BIGINT AS value_idr
FROM internal.orders JOIN in_cash USING (portfolio, as_of)
WHERE shares > 0
ORDER BY row, portfolio, ticker
