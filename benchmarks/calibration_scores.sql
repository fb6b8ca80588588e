-- Eligible stocks have 750 returns, under half of them zero. Liquid ones trade Rp1 billion on the
-- median day. A model counts only where it was scored from the 250th return on.
WITH stocks AS (
    SELECT ticker,
        min(date, 250)[250] AS first_as_of,
        count(*) >= 750 AND avg((log_return = 0)::INTEGER) < 0.5 AS eligible,
        median(value_idr) > 1e9 AS liquid
    FROM returns
    GROUP BY ticker
), scores AS (
    SELECT 1 AS days, *, observations + at_limit AS forecasts FROM backtests SEMI JOIN stocks USING (ticker, first_as_of)
    UNION ALL
    SELECT 10 AS days, *, observations + at_limit FROM ten_day_backtests
), peers AS (
    SELECT days, ticker, confidence, forecasts, pinball AS peer_pinball
    FROM scores
    WHERE model = 'historical' AND measure = 'var'
)
SELECT scores.* REPLACE (confidence::DOUBLE AS confidence), eligible, liquid,
    pinball / peer_pinball AS pinball_ratio
FROM scores
JOIN stocks USING (ticker)
LEFT JOIN peers USING (days, ticker, confidence, forecasts)
