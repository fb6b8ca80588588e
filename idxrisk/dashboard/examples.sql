-- The riskiest stocks today
SELECT ticker, as_of, var, es, traffic_light, flags
FROM latest_risk
WHERE model = 'calibrated' AND confidence = 0.99 AND stale_days = 0
ORDER BY var DESC
LIMIT 20;

-- The days with most breaches
SELECT realized_date, count(*) FILTER (breach) AS breaches, count(*) AS stocks
FROM var_history
WHERE model = 'calibrated' AND confidence = 0.99 AND realized_date IS NOT NULL
GROUP BY realized_date
ORDER BY breaches DESC
LIMIT 20;

-- Breach rates by model and year
SELECT model, year(realized_date) AS year, avg(breach::INTEGER) AS breach_rate
FROM var_history
WHERE confidence = 0.95 AND status <> 'short_history' AND realized_date IS NOT NULL
GROUP BY ALL
ORDER BY ALL;

-- Backtests of the last 180 days
SELECT ticker, observations, breaches, kupiec_p, traffic_light
FROM backtests_between((SELECT max(as_of) - 180 FROM latest_risk), '9999-12-31')
WHERE model = 'calibrated' AND measure = 'var' AND confidence = 0.95
ORDER BY kupiec_p;

-- The risk of each portfolio on its last day
SELECT portfolio, as_of, confidence, value_idr, var_idr, es_idr, var_limit_idr
FROM portfolio_history
QUALIFY as_of = max(as_of) OVER (PARTITION BY portfolio)
ORDER BY portfolio, confidence;
