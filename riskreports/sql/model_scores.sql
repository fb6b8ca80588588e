-- Pinball losses are compared with historical's on the days that both models have.
-- With under 5 breaches expected of a stock, its own tests pass a VaR that is breached twice too
-- often and fail a right one that was never breached. Only the rate over all stocks then decides.
WITH liquidity AS (
    SELECT ticker, CASE
        WHEN median(value_idr) > 1e9 THEN 'liquid'
        WHEN median(value_idr) > 1e8 THEN 'middling'
        WHEN median(value_idr) IS NOT NULL THEN 'thin'
    END AS liquidity
    FROM returns
    GROUP BY ticker
), scored AS (
    SELECT *, verdict <> 'unknown' AS is_judged FROM backtests
), baseline AS (
    SELECT ticker, confidence, first_as_of, last_as_of, pinball AS baseline_pinball
    FROM scored
    WHERE model = 'historical' AND measure = 'var'
), pairs AS (
    SELECT ticker, model, measure, confidence, pinball / baseline_pinball AS whole_ratio,
        (scored.first_as_of, scored.last_as_of) = (baseline.first_as_of, baseline.last_as_of) AS is_alike
    FROM scored JOIN baseline USING (ticker, confidence)
), shared AS (
    SELECT ticker, model, confidence,
        sum((p - (outcome < -own.var)::INTEGER) * (outcome + own.var)) AS of_var,
        sum((p - (outcome < -own.mvar)::INTEGER) * (outcome + own.mvar)) AS of_mvar,
        sum((p - (outcome < -other.var)::INTEGER) * (outcome + other.var)) AS of_baseline
    FROM (SELECT *, 1 - confidence::DOUBLE AS p, realized_return AS outcome FROM var_history) AS own
    SEMI JOIN (FROM pairs WHERE NOT is_alike) USING (ticker, model, confidence)
    JOIN (SELECT ticker, as_of, confidence, var FROM var_history WHERE model = 'historical') AS other
        USING (ticker, as_of, confidence)
    WHERE own.status <> 'short_history'
    GROUP BY ALL
), compared AS (
    SELECT ticker, model, measure, confidence,
        if(is_alike, whole_ratio, if(measure = 'var', of_var, of_mvar) / of_baseline) AS own_ratio
    FROM pairs LEFT JOIN shared USING (ticker, model, confidence)
), pooled AS (
    SELECT
        if(grouping(liquidity) = 1, 'all', coalesce(liquidity, 'unknown')) AS liquidity,
        model,
        measure,
        confidence,
        count(*) FILTER (is_judged) AS stocks,
        median(observations)::INTEGER AS days,
        sum(at_limit)::BIGINT AS at_limit,
        min(first_as_of) AS first_as_of,
        max(last_as_of) AS last_as_of,
        sum(breaches) / nullif(sum(observations), 0) AS breach_rate,
        sum(qps * observations) / sum(observations) AS qps,
        any_value(qps_correct) AS qps_correct,
        avg((verdict = 'holds')::INTEGER) FILTER (is_judged) AS pass_kupiec,
        avg((conditional_coverage_p >= 0.05)::INTEGER) FILTER (is_judged) AS pass_coverage,
        avg((traffic_light = 'red')::INTEGER) FILTER (is_judged) AS red_light,
        median(own_ratio) FILTER (is_judged) AS pinball_ratio,
        avg((confidence_set_p >= 0.1)::INTEGER) AS among_best,
        if(median(expected_breaches) FILTER (is_judged) >= 5, least(pass_kupiec, pass_coverage), NULL)
            AS passing,
        if(stocks > 0 AND sum(expected_breaches) >= 50, abs(sum(breaches) / sum(expected_breaches) - 1), NULL) AS miss
    FROM scored
    LEFT JOIN liquidity USING (ticker)
    LEFT JOIN compared USING (ticker, model, measure, confidence)
    GROUP BY model, measure, confidence, ROLLUP (liquidity)
)
SELECT
    * EXCLUDE (passing, miss),
    CASE
        WHEN passing IS NULL AND miss IS NULL THEN 'unknown'
        WHEN passing < 0.75 OR miss > 0.5 THEN 'fails'
        WHEN passing < 0.9 OR miss > 0.25 THEN 'mostly'
        ELSE 'holds'
    END AS verdict
FROM pooled
ORDER BY
    measure DESC,
    confidence,
    list_position(['holds', 'mostly', 'fails', 'unknown'], verdict),
    passing DESC, pinball_ratio, model, liquidity
