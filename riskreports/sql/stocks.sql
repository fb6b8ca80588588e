-- The source is latest_risk as it stood on $as_of.
WITH risk AS (
    FROM {source} WHERE model = $model AND confidence = $confidence
), outcomes AS (
    SELECT ticker, var AS previous_var, realized_return AS log_return, breach
    FROM var_history
    WHERE model = $model AND confidence = $confidence AND realized_date = $as_of
), trading AS (
    SELECT ticker, arg_max(close, date) AS close_idr, avg(value_idr) AS traded_idr
    FROM returns
    WHERE date > $as_of - 30 AND date <= $as_of
    GROUP BY ticker
)
SELECT
    ticker, name, coalesce(sector, 'Unclassified') AS sector, as_of, stale_days, close_idr,
    traded_idr, log_return, previous_var, outcomes.breach, var, mvar, es, ten_day_var, sigma, status,
    traffic_light, verdict, trapped, trapped_since,
    -- Of the falls in price that the figures stand for, as they are shown.
    if(stale_days = 0, (1 - exp(-var)) / (1 - exp(-previous_var)) - 1, NULL) AS var_change,
    ticker IN (SELECT ticker FROM portfolio_positions WHERE as_of = $as_of) AS held,
    nullif(concat_ws(',',
        flags,
        if(status = 'fallback', status, NULL),
        if(stale_days > 0 AND NOT contains(coalesce(flags, ''), 'suspended'), 'no_trade', NULL)
    ), '') AS flags
FROM risk
LEFT JOIN outcomes USING (ticker)
LEFT JOIN trading USING (ticker)
LEFT JOIN listings USING (ticker)
ORDER BY stale_days > 0, traded_idr DESC NULLS LAST, ticker
