-- Each portfolio at the confidence level of its limit. One that has left the settings is
-- shown only on the days that it was valued.
SELECT
    portfolio, as_of, history.confidence, value_idr, var, var_idr, es_idr, var_limit_idr, status,
    var_idr / var_limit_idr AS limit_used,
    if(status = 'pro_forma', NULL, lag(breach) OVER days) AS breach,
    lag(realized_return) OVER days AS log_return
FROM portfolio_history AS history
JOIN portfolios USING (portfolio, confidence)
WHERE as_of <= $as_of
WINDOW days AS (PARTITION BY portfolio ORDER BY as_of)
QUALIFY as_of = max(as_of) OVER (PARTITION BY portfolio) AND (active OR as_of = $as_of)
ORDER BY limit_used DESC NULLS LAST, portfolio
