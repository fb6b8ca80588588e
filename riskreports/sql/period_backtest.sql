SELECT
    confidence, count(*) AS observations, count(*) FILTER (breach) AS breaches,
    observations * (1 - confidence::DOUBLE) AS expected,
    CASE WHEN internal.is_judged(breaches, observations)
        THEN internal.traffic_light(breaches, observations, 1 - confidence::DOUBLE)
    END AS traffic_light
FROM portfolio_history
WHERE portfolio = $subject AND realized_date BETWEEN $first_day AND $last_day
    AND breach IS NOT NULL AND status <> 'pro_forma'
GROUP BY confidence
ORDER BY confidence
