-- Pinball losses are compared only where both models were scored on the same days.
WITH liquidity AS (
    SELECT ticker, CASE
        WHEN median(value_idr) > 1e9 THEN 'liquid'
        WHEN median(value_idr) > 1e8 THEN 'middling'
        WHEN median(value_idr) IS NOT NULL THEN 'thin'
    END AS liquidity
    FROM returns
    GROUP BY ticker
), scored AS (
    FROM backtests WHERE confidence = $confidence AND observations >= $least_days
), baseline AS (
    SELECT ticker, first_as_of, last_as_of, pinball AS baseline_pinball
    FROM scored
    WHERE model = 'historical' AND measure = 'var'
)
SELECT
    if(grouping(liquidity) = 1, 'all', coalesce(liquidity, 'unknown')) AS liquidity,
    model,
    measure,
    count(*) AS stocks,
    median(observations)::INTEGER AS days,
    min(first_as_of) AS first_as_of,
    max(last_as_of) AS last_as_of,
    sum(breaches) / sum(observations) AS breach_rate,
    avg((kupiec_p >= 0.05)::INTEGER) AS pass_kupiec,
    avg((conditional_coverage_p >= 0.05)::INTEGER) AS pass_coverage,
    avg((traffic_light = 'red')::INTEGER) AS red_light,
    median(pinball / baseline_pinball) AS pinball_ratio,
    avg((confidence_set_p >= 0.1)::INTEGER) AS among_best,
    CASE
        WHEN least(pass_kupiec, pass_coverage) >= 0.9 THEN 'holds'
        WHEN least(pass_kupiec, pass_coverage) >= 0.75 THEN 'mostly'
        ELSE 'fails'
    END AS verdict
FROM scored
LEFT JOIN liquidity USING (ticker)
LEFT JOIN baseline USING (ticker, first_as_of, last_as_of)
GROUP BY GROUPING SETS ((model, measure), (model, measure, liquidity))
ORDER BY measure DESC, least(pass_kupiec, pass_coverage) DESC, pinball_ratio, model, 1
