-- The exchange's limits beside the calibrated forecasts, and breaches by the state of the stock.

CREATE TABLE limit_history (
    ticker VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    largest_loss DOUBLE,
    locked BOOLEAN NOT NULL,
    passed BOOLEAN NOT NULL
);
COMMENT ON TABLE limit_history IS 'The exchange''s lower limit as the calibrated model took it: one row per stock and as_of of its forecasts.';
COMMENT ON COLUMN limit_history.ticker IS 'The exchange''s code for the stock.';
COMMENT ON COLUMN limit_history.as_of IS 'The traded day at whose close the forecast was made.';
COMMENT ON COLUMN limit_history.largest_loss IS 'The log loss to the lowest price allowed on the next day; 0 at the lowest price. NULL where prices have shown the table of limits to be wrong.';
COMMENT ON COLUMN limit_history.locked IS 'Whether the stock closed at its lower limit on as_of with no bid, or with none known.';
COMMENT ON COLUMN limit_history.passed IS 'Whether its price fell beyond the limit that the table and its board give for as_of.';

CREATE TABLE state_backtests (
    state VARCHAR NOT NULL,
    confidence DECIMAL(5, 4) NOT NULL,
    at_limit INTEGER NOT NULL,
    observations INTEGER NOT NULL,
    breaches INTEGER NOT NULL,
    es_ratio DOUBLE
);
COMMENT ON TABLE state_backtests IS 'How the calibrated one-day VaR held over all stocks: one row per state and confidence. A day can be in several states.';
COMMENT ON COLUMN state_backtests.state IS 'all, rally (after a rise of over 20%), fall (of over 5%), locked (as in limit_history, after a fall), floor (the same, held up by the lowest price), new (under 250 returns), thin, or halted (the first trade after ten idle trading days, against the figure of the evening before).';
COMMENT ON COLUMN state_backtests.confidence IS 'The confidence level, such as 0.99.';
COMMENT ON COLUMN state_backtests.at_limit IS 'The number of forecasts at the exchange''s limit. They cannot be breached, so the other columns leave them out.';
COMMENT ON COLUMN state_backtests.observations IS 'The number of forecasts scored.';
COMMENT ON COLUMN state_backtests.breaches IS 'How many of them the loss exceeded.';
COMMENT ON COLUMN state_backtests.es_ratio IS 'The mean of loss / ES over the breaches; 1 for a correct ES.';

-- From `date` on, a stock that last traded on as_of has the largest figure `cap`, because the
-- rules or its board changed while it was halted.
CREATE TABLE internal.halt_limits (
    ticker VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    date DATE NOT NULL,
    cap DOUBLE NOT NULL
);

-- The largest figure on the day of a forecast: the limit, with a margin for rounding, but at least
-- the forecast's own ES. Without a limit, a fall of 35% serves.
CREATE MACRO internal.cap(largest_loss, es) AS
    greatest(coalesce(largest_loss * (1 + 1e-9), -ln(0.65)), es);

-- News gathers while a stock does not trade, so from the fifth idle day its figure grows.
CREATE MACRO internal.after_halt(figure, idle_days, cap) AS
    least(figure * CASE WHEN idle_days > 4 THEN sqrt(idle_days / 3) ELSE 1 END, cap);

CREATE OR REPLACE MACRO risk_on(day) AS TABLE
WITH known AS MATERIALIZED (
    SELECT max(as_of) AS newest FROM var_history WHERE as_of <= day::DATE
), market_days AS MATERIALIZED (
    SELECT date, row_number() OVER (ORDER BY date DESC) - 1 AS days_ago
    FROM (SELECT DISTINCT date FROM returns, known WHERE date <= newest)
), quarter AS (
    SELECT ticker,
        -- The days between its first and last trade: a new or halted stock is not thereby thin.
        count(*) < 0.8 * (max(days_ago) - min(days_ago) + 1)
            OR avg((log_return = 0)::INTEGER) > 0.5
            OR median(coalesce(value_idr, close * volume)) < 1e8 AS is_thin,
        min(days_ago) AS idle_days,
        arg_max(close, date) AS last_close
    FROM returns JOIN market_days USING (date)
    WHERE days_ago < 60
    GROUP BY ticker
), year AS (
    SELECT ticker, model, confidence,
        internal.traffic_light(count_if(breach)::BIGINT, count(*), 1 - confidence::DOUBLE) AS light
    FROM var_history
    WHERE status <> 'short_history'
        AND realized_date >= (SELECT min(date) FROM market_days WHERE days_ago < 250)
        AND realized_date <= day::DATE
    GROUP BY ticker, model, confidence
), series AS (
    SELECT *, as_of AS date
    FROM var_history
    WHERE as_of <= day::DATE
    QUALIFY row_number() OVER (PARTITION BY ticker, model, confidence ORDER BY as_of DESC) = 1
), halts AS (
    SELECT ticker, as_of, arg_max(cap, date) AS halt_cap
    FROM internal.halt_limits
    WHERE date <= (FROM known)
    GROUP BY ticker, as_of
), judged AS (
    FROM series
    LEFT JOIN year USING (ticker, model, confidence)
    LEFT JOIN quarter USING (ticker)
    LEFT JOIN market_days USING (date)
), limited AS (
    SELECT *,
        CASE WHEN model = 'calibrated' AND locked IS NOT NULL THEN
            coalesce(halt_cap, internal.cap(largest_loss, greatest(es, mvar)))
        END AS cap,
        CASE WHEN cap IS NOT NULL THEN days_ago END AS halted_days
    FROM judged
    LEFT JOIN (FROM limit_history WHERE as_of <= day::DATE) USING (ticker, as_of)
    LEFT JOIN halts USING (ticker, as_of)
), widened AS (
    SELECT * REPLACE (
        internal.after_halt(var, halted_days, cap) AS var,
        internal.after_halt(mvar, halted_days, cap) AS mvar,
        internal.after_halt(es, halted_days, cap) AS es
    )
    FROM limited
)
SELECT
    ticker, model, as_of, confidence, mean, sigma, widened.var, mvar, widened.es, mvar_method,
    widened.status,
    nullif(concat_ws('; ', reason,
        CASE WHEN halted_days > 4 THEN 'widened for ' || halted_days || ' days without a trade' END
    ), '') AS reason,
    CASE WHEN widened.realized_date <= day::DATE THEN widened.realized_date END AS realized_date,
    CASE WHEN widened.realized_date <= day::DATE THEN widened.realized_return END AS realized_return,
    CASE WHEN widened.realized_date <= day::DATE THEN widened.breach END AS breach,
    widened.run_id,
    days_ago::INTEGER AS stale_days,
    light AS traffic_light,
    nullif(concat_ws(',',
        CASE WHEN light = 'red' THEN 'red_light' END,
        CASE WHEN idle_days IS NULL OR idle_days >= 5 THEN 'suspended' END,
        CASE WHEN is_thin THEN 'thin' END,
        CASE WHEN last_close <= 50 THEN 'price_floor' END,
        CASE WHEN widened.status = 'short_history' THEN 'new_listing' END,
        CASE WHEN locked THEN 'locked' END,
        CASE WHEN largest_loss IS NOT NULL AND greatest(mvar, widened.es) > cap - 1e-12
            THEN 'at_limit' END,
        CASE WHEN largest_loss IS NULL AND cap IS NOT NULL THEN 'limit_in_doubt' END
    ), '') AS flags,
    CASE WHEN ten.var IS NOT NULL THEN greatest(ten.var, widened.var) END AS ten_day_var,
    CASE WHEN ten.es IS NOT NULL THEN greatest(ten.es, widened.es) END AS ten_day_es
FROM widened
LEFT JOIN ten_day_history AS ten USING (ticker, model, confidence, as_of);
COMMENT ON MACRO TABLE risk_on IS 'risk_on(day): latest_risk as it stood at the close of that day.';

ALTER TABLE latest_risk ADD COLUMN ten_day_var DOUBLE;
ALTER TABLE latest_risk ADD COLUMN ten_day_es DOUBLE;
UPDATE latest_risk SET ten_day_var = ten.var, ten_day_es = ten.es
FROM ten_day_history AS ten
WHERE (ten.ticker, ten.model, ten.confidence, ten.as_of)
    = (latest_risk.ticker, latest_risk.model, latest_risk.confidence, latest_risk.as_of);
COMMENT ON TABLE latest_risk IS 'The newest row of var_history, and how far to trust it: one row per stock, model and confidence. The calibrated figures of a halted stock grow from its fifth idle day.';
COMMENT ON COLUMN latest_risk.ten_day_var IS 'Value at risk over the stock''s next ten traded days. NULL for a model that has none.';
COMMENT ON COLUMN latest_risk.ten_day_es IS 'The mean ten-day loss beyond ten_day_var.';
COMMENT ON COLUMN latest_risk.flags IS 'Reasons for care, comma-separated: red_light, suspended, thin, price_floor, new_listing, locked (closed at the lower limit without a bid), at_limit (a figure is cut at the limit), limit_in_doubt (prices passed the limit, so none is applied). NULL if there is none.';
COMMENT ON COLUMN ten_day_history.es IS 'The mean ten-day loss beyond var.';
