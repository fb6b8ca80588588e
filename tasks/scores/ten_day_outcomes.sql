-- The range lets DuckDB skip the blocks of other stocks.
SELECT ticker, model, confidence::DOUBLE AS confidence, as_of, var, es, realized_date, realized_return
FROM ten_day_history
WHERE ticker BETWEEN $first AND $last
    AND ticker IN (SELECT ticker FROM internal.forecast_changes)
    AND status <> 'short_history'
    AND realized_return IS NOT NULL
