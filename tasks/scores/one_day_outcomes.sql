-- The range lets DuckDB skip the blocks of other stocks.
SELECT hash(ticker, model) AS series,
    confidence::DOUBLE AS confidence, as_of, var, mvar, es, realized_return,
    internal.var_at_limit(model, var, es, realized_return) AS var_at_limit,
    internal.at_limit(mvar, largest_loss, realized_return) AS mvar_at_limit
FROM internal.forecasts_with_limits
WHERE ticker BETWEEN $first AND $last
    AND status <> 'short_history'
    AND realized_return IS NOT NULL
