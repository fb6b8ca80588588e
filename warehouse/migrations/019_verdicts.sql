-- One verdict on a series of forecasts, with the days at the exchange's limit counted apart, and one
-- figure for a stock that cannot be sold.

-- Each forecast beside the limit at which its model cuts it. Only the calibrated model has one.
CREATE VIEW internal.forecasts_with_limits AS
SELECT forecast.*, largest_loss
FROM var_history AS forecast LEFT JOIN limit_history USING (ticker, as_of)
WHERE model = 'calibrated'
UNION ALL
SELECT *, NULL FROM var_history WHERE model <> 'calibrated';

-- A figure at the limit cannot be breached. If it was, the limit was wrong and the day counts.
CREATE MACRO internal.at_limit(figure, largest_loss, outcome) AS
    coalesce(figure >= largest_loss - 1e-12 AND outcome >= -figure, false);

-- A calibrated VaR equals its ES only at the limit, so it can be told without limit_history.
CREATE MACRO internal.var_at_limit(model, var, es, outcome) AS
    model = 'calibrated' AND internal.at_limit(var, es, outcome);
CREATE MACRO internal.measure_at_limit(measure, model, var, mvar, es, largest_loss, outcome) AS
    CASE WHEN measure = 'var' THEN internal.var_at_limit(model, var, es, outcome)
        ELSE internal.at_limit(mvar, largest_loss, outcome) END;

-- A record is judged from 100 days on, or as soon as it has 10 breaches.
CREATE MACRO internal.is_judged(k, n) AS n >= 100 OR k >= 10;

-- Kupiec's test at the 5% level, on k breaches in n days.
CREATE MACRO internal.verdict(k, n, p) AS CASE
    WHEN NOT coalesce(internal.is_judged(k, n), false) THEN 'unknown'
    WHEN 2 * (internal.bernoulli(k, n) - k * ln(p) - (n - k) * ln(1 - p)) <= 3.841458820694124
        THEN 'holds'
    WHEN k > n * p THEN 'too_low'
    ELSE 'too_high'
END;

ALTER TABLE backtests ALTER qps DROP NOT NULL;
ALTER TABLE backtests ALTER kupiec_p DROP NOT NULL;
ALTER TABLE backtests ALTER independence_p DROP NOT NULL;
ALTER TABLE backtests ALTER conditional_coverage_p DROP NOT NULL;
ALTER TABLE backtests ALTER traffic_light DROP NOT NULL;
ALTER TABLE backtests ADD COLUMN at_limit INTEGER DEFAULT 0;
ALTER TABLE backtests ADD COLUMN verdict VARCHAR;
COMMENT ON COLUMN backtests.observations IS 'The number of forecasts tested, which leaves out those in at_limit. With none, the tests are NULL.';
COMMENT ON COLUMN backtests.at_limit IS 'The number of calibrated forecasts at the exchange''s limit. They cannot be breached, so only pinball and confidence_set_p count them.';
COMMENT ON COLUMN backtests.verdict IS 'holds, too_low or too_high, by Kupiec''s test; unknown under 100 observations, unless there are 10 breaches.';

ALTER TABLE ten_day_backtests ADD COLUMN at_limit INTEGER DEFAULT 0;
ALTER TABLE ten_day_backtests ADD COLUMN verdict VARCHAR;
COMMENT ON COLUMN ten_day_backtests.observations IS 'The number of ten-day periods tested. They do not overlap, and leave out those in at_limit.';
COMMENT ON COLUMN ten_day_backtests.at_limit IS 'The number of periods whose VaR was the largest loss that the exchange allows. Only pinball and confidence_set_p count them.';
COMMENT ON COLUMN ten_day_backtests.verdict IS 'holds, too_low or too_high, by Kupiec''s test; unknown under 100 observations, unless there are 10 breaches.';

-- The outcomes known on as_of are those of the rows before it.
CREATE OR REPLACE VIEW qps_history AS
WITH scored AS (
    SELECT ticker, model, measure, as_of, confidence,
        1 - confidence::DOUBLE AS p,
        CASE WHEN measure = 'var' THEN var ELSE mvar END AS figure,
        CASE WHEN NOT internal.measure_at_limit(measure, model, var, mvar, es, largest_loss, realized_return)
            THEN realized_return + figure END AS margin
    FROM internal.forecasts_with_limits, (VALUES ('var'), ('mvar')) AS measures (measure)
), rolled AS (
    SELECT ticker, model, measure, as_of, confidence,
        count(margin) OVER recent AS observations,
        count(CASE WHEN margin < 0 THEN 1 END) OVER recent AS breaches,
        2 * avg(pow((margin < 0)::INTEGER * (1 + margin * margin) - p, 2)) OVER recent AS qps,
        2 * p * (1 - p) AS qps_correct
    FROM scored
    WINDOW recent AS (
        PARTITION BY ticker, model, measure, confidence
        ORDER BY as_of ROWS BETWEEN 250 PRECEDING AND 1 PRECEDING
    )
)
FROM rolled WHERE observations > 0;
COMMENT ON VIEW qps_history IS 'The score of the last 250 forecasts whose outcome was known on as_of: one row per stock, model, measure, as_of and confidence.';
COMMENT ON COLUMN qps_history.ticker IS 'The exchange''s code for the stock.';
COMMENT ON COLUMN qps_history.model IS 'The model''s name.';
COMMENT ON COLUMN qps_history.measure IS 'The figure that is scored: var or mvar.';
COMMENT ON COLUMN qps_history.as_of IS 'The day at whose close the score was known.';
COMMENT ON COLUMN qps_history.confidence IS 'The confidence level, such as 0.99. Below, p is 1 - confidence.';
COMMENT ON COLUMN qps_history.observations IS 'The number of forecasts scored: at most 250, less those at the exchange''s limit.';
COMMENT ON COLUMN qps_history.breaches IS 'How many of them the loss exceeded.';
COMMENT ON COLUMN qps_history.qps IS 'The quadratic probability score. Read it beside qps_correct: an oversized figure scores lower.';
COMMENT ON COLUMN qps_history.qps_correct IS 'The QPS of a correct model, 2p(1 - p).';

-- The same statistics as riskmath/backtests, which holds their equations.
CREATE OR REPLACE MACRO backtests_between(first_day, last_day) AS TABLE
WITH made AS (
    SELECT model, confidence, count(*) / (
        SELECT count(*) FROM returns
        WHERE date BETWEEN first_day::DATE AND least(last_day::DATE, (SELECT max(as_of) FROM latest_risk))
    ) AS coverage
    FROM var_history
    WHERE as_of BETWEEN first_day::DATE AND last_day::DATE
    GROUP BY model, confidence
), outcomes AS (
    SELECT ticker, model, measure, confidence, as_of,
        1 - confidence::DOUBLE AS p,
        CASE WHEN measure = 'var' THEN var ELSE mvar END AS figure,
        realized_return + figure AS margin,
        (margin < 0)::INTEGER AS hit,
        internal.measure_at_limit(measure, model, var, mvar, es, largest_loss, realized_return)
            AS is_at_limit,
        CASE WHEN margin < 0 AND measure = 'var' THEN -realized_return / es - 1 END AS shortfall
    FROM internal.forecasts_with_limits, (VALUES ('var'), ('mvar')) AS measures (measure)
    WHERE as_of BETWEEN first_day::DATE AND last_day::DATE
        AND status <> 'short_history'
        AND realized_return IS NOT NULL
), all_days AS (
    SELECT ticker, model, measure, confidence,
        min(as_of) AS first_as_of, max(as_of) AS last_as_of,
        count(*) FILTER (is_at_limit) AS at_limit,
        avg((p - hit) * margin) AS pinball,
        any_value(2 * p * (1 - p)) AS qps_correct
    FROM outcomes
    GROUP BY ticker, model, measure, confidence
), lagged AS (
    SELECT *, row_number() OVER days AS t,
        lag(hit) OVER days AS hit_before,
        -- The variables of the dynamic quantile regression, which starts on the fifth day.
        CASE WHEN t > 4 THEN hit END AS h0,
        CASE WHEN t > 4 THEN hit_before END AS h1,
        CASE WHEN t > 4 THEN lag(hit, 2) OVER days END AS h2,
        CASE WHEN t > 4 THEN lag(hit, 3) OVER days END AS h3,
        lag(hit, 4) OVER days AS h4,
        CASE WHEN t > 4 THEN figure END AS v
    FROM outcomes
    WHERE NOT is_at_limit
    WINDOW days AS (PARTITION BY ticker, model, measure, confidence ORDER BY as_of)
), sums AS (
    SELECT ticker, model, measure, confidence,
        any_value(p) AS p, count(*) AS n, sum(hit)::BIGINT AS k,
        sum(hit * (1 + margin * margin)) AS lopez,
        2 * avg(pow(hit * (1 + margin * margin) - p, 2)) AS qps,
        count(*) FILTER (hit_before = 0) AS n0, count(*) FILTER (hit > hit_before) AS k0,
        count(*) FILTER (hit_before = 1) AS n1, count(*) FILTER (hit + hit_before = 2) AS k1,
        1 + avg(shortfall) AS es_ratio,
        sum(shortfall) / sqrt(sum(shortfall * shortfall) + 1e-300) AS es_score,
        list_sort(list(t) FILTER (hit = 1)) AS breach_days,
        avg(h0) AS rate, avg(v) AS level,
        -- The upper triangle of the covariances of h0, h1, h2, h3, h4 and v.
        [
            [var_pop(h0), covar_pop(h0, h1), covar_pop(h0, h2), covar_pop(h0, h3),
                covar_pop(h0, h4), covar_pop(h0, v)],
            [var_pop(h1), covar_pop(h1, h2), covar_pop(h1, h3), covar_pop(h1, h4), covar_pop(h1, v)],
            [var_pop(h2), covar_pop(h2, h3), covar_pop(h2, h4), covar_pop(h2, v)],
            [var_pop(h3), covar_pop(h3, h4), covar_pop(h3, v)],
            [var_pop(h4), covar_pop(h4, v)],
            [var_pop(v)]
        ] AS triangle
    FROM lagged
    GROUP BY ticker, model, measure, confidence
), prepared AS (
    SELECT *,
        2 * (internal.bernoulli(k, n) - k * ln(p) - (n - k) * ln(1 - p)) AS kupiec,
        2 * (internal.bernoulli(k0, n0) + internal.bernoulli(k1, n1)
            - internal.bernoulli(k0 + k1, n0 + n1)) AS independence,
        [breach_days[i + 1] - breach_days[i] FOR i IN range(1, k)] AS whole_waits,
        [d FOR d IN [nullif(breach_days[1], 1), n - breach_days[-1]] IF d > 0] AS cut_waits,
        [
            [
                (n - 4) * triangle[least(i, j)][abs(i - j) + 1] / pow(level, i // 6 + j // 6)
                FOR j IN range(1, 7)
            ] FOR i IN range(1, 7)
        ] AS m6
    FROM sums
), with_waits AS (
    SELECT *, whole_waits || cut_waits AS waits, list_avg([ln(d) FOR d IN whole_waits]) AS mean_log
    FROM prepared
),
swept5 AS (SELECT *, internal.sweep(m6) AS m5 FROM with_waits),
swept4 AS (SELECT *, internal.sweep(m5) AS m4 FROM swept5),
swept3 AS (SELECT *, internal.sweep(m4) AS m3 FROM swept4),
swept2 AS (SELECT *, internal.sweep(m3) AS m2 FROM swept3),
solved AS (
    SELECT *,
        ((n - 4) * pow(rate - p, 2) + m6[1][1] - internal.sweep(m2)[1][1])
            / (p * (1 - p)) AS quantile,
        1 + len([m FOR m IN [m6, m5, m4, m3, m2] IF m[-1][-1] > 1e-9]) AS freedom,
        list_reduce(
            [1::DOUBLE FOR i IN range(13)],
            lambda b, unused: internal.better_shape(waits, mean_log, b)
        ) AS shape
    FROM swept2
), tested AS (
    SELECT *,
        2 * (k - 1) * (
            internal.weibull(waits, mean_log, shape) - internal.weibull(waits, mean_log, 1)
        ) AS duration
    FROM solved
)
SELECT ticker, model, measure, confidence, first_as_of, last_as_of,
    coalesce(n, 0)::INTEGER AS observations, coalesce(k, 0)::INTEGER AS breaches,
    coalesce(n * p, 0) AS expected_breaches,
    coalesce(lopez, 0) AS lopez, qps, qps_correct, pinball,
    internal.chi_squared_tail(kupiec, 1) AS kupiec_p,
    internal.chi_squared_tail(independence, 1) AS independence_p,
    internal.chi_squared_tail(kupiec + independence, 2) AS conditional_coverage_p,
    CASE WHEN n >= 20 THEN internal.chi_squared_tail(quantile, freedom) END AS dynamic_quantile_p,
    CASE WHEN k >= 3 THEN internal.chi_squared_tail(duration, 1) END AS duration_p,
    es_ratio,
    CASE WHEN k >= 3 THEN
        0.5 - sign(es_score) * (1 - internal.chi_squared_tail(es_score * es_score, 1)) / 2
    END AS es_p,
    CASE WHEN n > 0 THEN internal.traffic_light(k, n, p) END AS traffic_light,
    at_limit::INTEGER AS at_limit,
    internal.verdict(k, n, p) AS verdict,
    least(coverage, 1) AS coverage
FROM all_days
LEFT JOIN tested USING (ticker, model, measure, confidence)
JOIN made USING (model, confidence);
COMMENT ON MACRO TABLE backtests_between IS 'backtests_between(first_day, last_day): the columns of backtests, confidence_set_p apart, for the forecasts made on those days. It adds coverage: the share of all stocks'' traded days in the period that the model has forecast. Below 1, the rows are not the whole market.';

-- A longer figure of a halted stock. riskmath/trapped.py has the equation.
CREATE MACRO internal.period_after_halt(figure, one_day, days, idle_days, cap, price) AS
    CASE WHEN idle_days > 4 THEN greatest(figure, least(
        sqrt(figure * figure + greatest(one_day * one_day, figure * figure / days) * (idle_days / 3 - 1)),
        days * cap,
        CASE WHEN price >= 1 THEN ln(price) END
    )) ELSE figure END;

CREATE OR REPLACE MACRO risk_on(day) AS TABLE
WITH known AS MATERIALIZED (
    SELECT max(as_of) AS newest FROM var_history WHERE as_of <= day::DATE
), market_days AS MATERIALIZED (
    SELECT date, row_number() OVER (ORDER BY date DESC) - 1 AS days_ago,
        lead(date) OVER (ORDER BY date) AS next_day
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
), outcomes AS (
    SELECT ticker, model, confidence, breach,
        realized_date >= (SELECT min(date) FROM market_days WHERE days_ago < 250) AS is_recent
    FROM var_history
    WHERE status <> 'short_history' AND realized_date <= day::DATE
        AND NOT internal.var_at_limit(model, var, es, realized_return)
), records AS (
    SELECT ticker, model, confidence,
        count(*) AS n, count(*) FILTER (breach) AS k,
        count(*) FILTER (is_recent) AS recent_n, count(*) FILTER (breach AND is_recent) AS recent_k
    FROM outcomes
    GROUP BY ticker, model, confidence
), locks AS (
    -- The first of the locked days with which a stock's history ends.
    SELECT ticker, min(as_of) AS locked_since, arg_max(log_return, as_of) = 0 AS is_still
    FROM (SELECT ticker, as_of FROM limit_history WHERE locked AND as_of <= day::DATE)
    LEFT JOIN (
        SELECT ticker, max(as_of) AS last_free FROM limit_history
        WHERE NOT locked AND as_of <= day::DATE GROUP BY ticker
    ) USING (ticker)
    LEFT JOIN (SELECT ticker, date AS as_of, log_return FROM returns) USING (ticker, as_of)
    WHERE coalesce(as_of > last_free, true)
    GROUP BY ticker
), last_days AS MATERIALIZED (
    -- Only these few days have a newest forecast, so the rows of all others are passed over.
    SELECT DISTINCT max(as_of) AS as_of FROM var_history WHERE as_of <= day::DATE
    GROUP BY ticker, model
), series AS (
    SELECT *, as_of AS date
    FROM var_history
    WHERE as_of IN (FROM last_days) AND model NOT IN (FROM internal.disabled_models)
    QUALIFY row_number() OVER (PARTITION BY ticker, model, confidence ORDER BY as_of DESC) = 1
), halts AS (
    SELECT ticker, as_of, arg_max(cap, date) AS halt_cap
    FROM internal.halt_limits
    WHERE date <= (FROM known)
    GROUP BY ticker, as_of
), judged AS (
    SELECT *,
        CASE WHEN internal.is_judged(recent_k, recent_n)
            THEN internal.traffic_light(recent_k, recent_n, 1 - confidence::DOUBLE) END AS light,
        coalesce(idle_days >= 5, true) AS is_suspended
    FROM series
    LEFT JOIN records USING (ticker, model, confidence)
    LEFT JOIN locks USING (ticker)
    LEFT JOIN quarter USING (ticker)
    LEFT JOIN market_days USING (date)
), limited AS (
    SELECT *,
        CASE WHEN model = 'calibrated' AND locked IS NOT NULL THEN
            coalesce(halt_cap, internal.cap(largest_loss, greatest(es, mvar)))
        END AS cap,
        CASE WHEN cap IS NOT NULL THEN days_ago END AS halted_days,
        var AS traded_var, es AS traded_es
    FROM judged
    LEFT JOIN (FROM limit_history WHERE as_of IN (FROM last_days)) USING (ticker, as_of)
    LEFT JOIN halts USING (ticker, as_of)
    LEFT JOIN (
        SELECT ticker, arg_max(close, date) AS close FROM returns, known WHERE date <= newest GROUP BY ticker
    ) USING (ticker)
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
        CASE WHEN is_suspended THEN 'suspended' END,
        CASE WHEN is_thin THEN 'thin' END,
        CASE WHEN last_close <= 50 THEN 'price_floor' END,
        CASE WHEN widened.status = 'short_history' THEN 'new_listing' END,
        CASE WHEN locked THEN 'locked' END,
        CASE WHEN largest_loss IS NOT NULL AND greatest(mvar, widened.es) > cap - 1e-12
            THEN 'at_limit' END,
        CASE WHEN largest_loss IS NULL AND cap IS NOT NULL THEN 'limit_in_doubt' END
    ), '') AS flags,
    CASE WHEN ten.var IS NOT NULL THEN greatest(
        internal.period_after_halt(ten.var, traded_var, 10, halted_days, cap, close), widened.var
    ) END AS ten_day_var,
    CASE WHEN ten.es IS NOT NULL THEN greatest(
        internal.period_after_halt(ten.es, traded_es, 10, halted_days, cap, close), widened.es
    ) END AS ten_day_es,
    internal.verdict(k, n, 1 - confidence::DOUBLE) AS verdict,
    CASE WHEN is_suspended THEN 'suspended' WHEN is_still THEN 'floor'
        WHEN locked_since IS NOT NULL THEN 'locked' END AS trapped,
    CASE WHEN is_suspended THEN next_day ELSE locked_since END AS trapped_since
FROM widened
LEFT JOIN (FROM ten_day_history WHERE as_of IN (FROM last_days)) AS ten
    USING (ticker, model, confidence, as_of);
COMMENT ON MACRO TABLE risk_on IS 'risk_on(day): latest_risk as it stood at the close of that day.';

ALTER TABLE latest_risk ADD COLUMN verdict VARCHAR;
ALTER TABLE latest_risk ADD COLUMN trapped VARCHAR;
ALTER TABLE latest_risk ADD COLUMN trapped_since DATE;
COMMENT ON COLUMN latest_risk.traffic_light IS 'The Basel zone of var over the outcomes of the last 250 trading days, those at the limit apart: green, yellow or red. NULL under 100 outcomes, unless there are 10 breaches.';
COMMENT ON COLUMN latest_risk.verdict IS 'The verdict on var over its whole record, as in backtests: holds, too_low, too_high or unknown.';
COMMENT ON COLUMN latest_risk.trapped IS 'Why the stock cannot be sold: suspended (no trade for 5 trading days), locked (it fell to the limit and had no bid) or floor (it stayed at the lowest price and had no bid). NULL if it can.';
COMMENT ON COLUMN latest_risk.trapped_since IS 'The first day without a trade, or the first of the locked days in a row.';

-- Until the next run scores every stock again, the stored scores get a verdict of their own.
UPDATE backtests SET verdict = internal.verdict(breaches, observations, 1 - confidence::DOUBLE);
UPDATE ten_day_backtests SET verdict = internal.verdict(breaches, observations, 1 - confidence::DOUBLE);
UPDATE latest_risk SET verdict = coalesce((
    SELECT verdict FROM backtests AS scored
    WHERE (scored.ticker, scored.model, scored.confidence, scored.measure)
        = (latest_risk.ticker, latest_risk.model, latest_risk.confidence, 'var')
), 'unknown');
