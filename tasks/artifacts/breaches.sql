SELECT ticker, realized_date AS date, model, confidence::DOUBLE AS confidence,
    round(100 - 100 * exp(realized_return), 2) AS loss, round(100 - 100 * exp(-var), 2) AS var
FROM var_history
WHERE model = $model AND breach AND realized_date = (SELECT max(as_of) FROM latest_risk)
ORDER BY confidence DESC, loss DESC
