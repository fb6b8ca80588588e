SELECT ticker, as_of, model, confidence::DOUBLE AS confidence,
    round(100 - 100 * exp(-var), 2) AS var, round(100 - 100 * exp(-mvar), 2) AS mvar,
    round(100 - 100 * exp(-es), 2) AS es,
    status, traffic_light
FROM latest_risk
WHERE model = $model AND confidence = (SELECT max(confidence) FROM latest_risk)
ORDER BY stale_days > 0, latest_risk.var DESC
