WITH ends AS (
    SELECT
        coalesce(max(var_idr) FILTER (as_of = $day_before), 0) AS start,
        coalesce(max(var_idr) FILTER (as_of = $last_day), 0) AS "end"
    FROM internal.portfolio_risk WHERE portfolio = $subject AND confidence = $confidence
), steps AS (
    SELECT sum(trades_idr)::BIGINT AS trades, sum(prices_idr)::BIGINT AS prices,
        sum(volatility_idr)::BIGINT AS volatility, sum(correlation_idr)::BIGINT AS correlation
    FROM portfolio_var_changes
    WHERE portfolio = $subject AND confidence = $confidence
        AND as_of BETWEEN $first_day AND $last_day
)
SELECT start, steps.*, "end" FROM ends, steps
