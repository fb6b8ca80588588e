-- The range lets DuckDB skip the blocks of other stocks.
SELECT hash(ticker, model) AS series,
    confidence::DOUBLE AS confidence, as_of, var, es, realized_date, realized_return,
    internal.var_at_limit(model, var, es, realized_return) AS var_at_limit
FROM ten_day_history
WHERE ticker BETWEEN $first AND $last
    AND status <> 'short_history'
    AND realized_return IS NOT NULL
