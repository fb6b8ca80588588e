-- Each forecast falls in the first class that fits it. Here the ten-day periods overlap.
WITH days AS (
    SELECT ticker, date AS as_of, close,
        avg((log_return = 0)::INTEGER) OVER recent > 0.5 OR median(value_idr) OVER recent < 1e8 AS thin
    FROM returns
    WINDOW recent AS (PARTITION BY ticker ORDER BY date ROWS 59 PRECEDING)
), forecasts AS (
    SELECT 1 AS horizon, * FROM var_history WHERE model = 'calibrated'
    UNION ALL BY NAME
    SELECT 10 AS horizon, * FROM ten_day_history WHERE model = 'calibrated'
)
SELECT horizon,
    CASE
        WHEN horizon = 1 AND realized_date - as_of > 14 THEN 'first trade after two idle weeks'
        WHEN status = 'short_history' THEN 'under 250 returns'
        WHEN close <= 50 THEN 'price of Rp50 or less'
        WHEN thin THEN 'thin trading'
        ELSE 'the rest'
    END AS days,
    confidence::DOUBLE AS confidence,
    count(*) AS forecasts,
    round(100 * avg(breach::INTEGER), 2) AS "breach %",
    round(avg(-realized_return / es) FILTER (breach), 2) AS "loss / ES"
FROM forecasts JOIN days USING (ticker, as_of)
WHERE breach IS NOT NULL
GROUP BY ALL
ORDER BY horizon, confidence, days
