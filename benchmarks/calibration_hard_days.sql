-- Each forecast falls in the first class that fits it.
WITH days AS (
    SELECT ticker, date AS as_of, close,
        avg((log_return = 0)::INTEGER) OVER recent > 0.5 OR median(value_idr) OVER recent < 1e8 AS thin
    FROM returns
    WINDOW recent AS (PARTITION BY ticker ORDER BY date ROWS 59 PRECEDING)
)
SELECT
    CASE
        WHEN realized_date - as_of > 14 THEN 'first trade after two idle weeks'
        WHEN status = 'short_history' THEN 'under 250 returns'
        WHEN close <= 50 THEN 'price of Rp50 or less'
        WHEN thin THEN 'thin trading'
        ELSE 'the rest'
    END AS days,
    confidence::DOUBLE AS confidence,
    count(*) AS forecasts,
    round(100 * avg(breach::INTEGER), 2) AS "breach %",
    round(avg(-realized_return / es) FILTER (breach), 2) AS "loss / ES"
FROM var_history JOIN days USING (ticker, as_of)
WHERE model = 'calibrated' AND breach IS NOT NULL
GROUP BY ALL
ORDER BY 2, 1
