WITH days AS (
    SELECT realized_date AS date,
        count(*) FILTER (internal.var_at_limit(model, var, es, realized_return)) AS at_limit,
        count(*) - at_limit AS stocks,
        count(*) FILTER (breach) AS breaches
    FROM var_history
    WHERE model = $model AND confidence = $confidence
        AND realized_date > $as_of - 90 AND realized_date <= $as_of
    GROUP BY realized_date
)
SELECT *,
    stocks * (1 - $confidence)::DOUBLE AS expected,
    internal.traffic_light(breaches, stocks, (1 - $confidence)::DOUBLE) AS traffic_light
FROM days
ORDER BY date
