-- The range lets DuckDB skip the blocks of other stocks. A ten-day VaR equals its ES only at the limit.
SELECT ticker, model, confidence::DOUBLE AS confidence, as_of, var, es, realized_date, realized_return,
    internal.at_limit(var, es, realized_return) AS var_at_limit
FROM ten_day_history
WHERE ticker BETWEEN $first AND $last
    AND ticker IN (SELECT unnest($tickers))
    AND status <> 'short_history'
    AND realized_return IS NOT NULL
