SELECT
    model,
    confidence,
    sum(breaches) / sum(observations) AS breach_rate,
    count(*) FILTER (kupiec_p >= 0.05) AS passed,
    count(*) AS stocks,
    sum(qps * observations) / sum(observations) AS qps,
    any_value(qps_correct) AS qps_correct
FROM backtests
WHERE measure = 'var'
GROUP BY model, confidence
ORDER BY model <> $headline, model, confidence;
