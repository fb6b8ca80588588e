-- Forecasts of more than a day, with their outcomes. The periods are taken end to end, because the
-- tests assume that outcomes are independent.
SELECT
    portfolio AS ticker, horizon_days::VARCHAR AS model, confidence, as_of, var, es, realized_return
FROM internal.horizon_outcomes SEMI JOIN wanted USING (portfolio)
WHERE portfolio BETWEEN $first AND $last AND day % horizon_days = 0
    AND status IN ('ok', 'fallback') AND realized_return IS NOT NULL AND es IS NOT NULL
