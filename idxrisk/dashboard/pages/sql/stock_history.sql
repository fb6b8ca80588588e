-- Every model's forecasts for one stock, without the outcomes that came after $as_of.
SELECT
    model, as_of, mean, sigma, var, mvar, es, status, reason,
    if(realized_date <= $as_of, realized_date, NULL) AS realized_date,
    if(realized_date <= $as_of, realized_return, NULL) AS realized_return,
    if(realized_date <= $as_of, breach, NULL) AS breach
FROM var_history
WHERE ticker = $subject AND confidence = $confidence AND as_of <= $as_of
ORDER BY model, as_of
