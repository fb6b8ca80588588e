-- Views and macros here say CASE, never if(): a DuckDB 1.5 client cannot read a stored if().

CREATE TABLE backtests (
    ticker VARCHAR NOT NULL,
    model VARCHAR NOT NULL,
    measure VARCHAR NOT NULL,
    confidence DECIMAL(5, 4) NOT NULL,
    first_as_of DATE NOT NULL,
    last_as_of DATE NOT NULL,
    observations INTEGER NOT NULL,
    breaches INTEGER NOT NULL,
    expected_breaches DOUBLE NOT NULL,
    lopez DOUBLE NOT NULL,
    qps DOUBLE NOT NULL,
    qps_correct DOUBLE NOT NULL,
    pinball DOUBLE NOT NULL,
    kupiec_p DOUBLE NOT NULL,
    independence_p DOUBLE NOT NULL,
    conditional_coverage_p DOUBLE NOT NULL,
    dynamic_quantile_p DOUBLE,
    duration_p DOUBLE,
    es_ratio DOUBLE,
    es_p DOUBLE,
    traffic_light VARCHAR NOT NULL,
    confidence_set_p DOUBLE
);
COMMENT ON TABLE backtests IS 'How all stored one-day forecasts held, short_history apart: one row per stock, model, measure and confidence.';
COMMENT ON COLUMN backtests.ticker IS 'The exchange''s code for the stock.';
COMMENT ON COLUMN backtests.model IS 'The model''s name.';
COMMENT ON COLUMN backtests.measure IS 'The figure that is scored: var or mvar.';
COMMENT ON COLUMN backtests.confidence IS 'The confidence level, such as 0.99. Below, p is 1 - confidence.';
COMMENT ON COLUMN backtests.first_as_of IS 'The day of the first forecast scored.';
COMMENT ON COLUMN backtests.last_as_of IS 'The day of the last forecast scored.';
COMMENT ON COLUMN backtests.observations IS 'The number of forecasts scored.';
COMMENT ON COLUMN backtests.breaches IS 'How many of them the loss exceeded.';
COMMENT ON COLUMN backtests.expected_breaches IS 'observations times p.';
COMMENT ON COLUMN backtests.lopez IS 'The Lopez score: the sum over breaches of 1 + (loss - figure)^2.';
COMMENT ON COLUMN backtests.qps IS 'The quadratic probability score. Read it beside qps_correct: an oversized figure scores lower.';
COMMENT ON COLUMN backtests.qps_correct IS 'The QPS of a correct model, 2p(1 - p).';
COMMENT ON COLUMN backtests.pinball IS 'The mean pinball loss, by which models are ranked. Lower is better.';
COMMENT ON COLUMN backtests.kupiec_p IS 'Kupiec''s test. Below 0.05: too many or too few breaches.';
COMMENT ON COLUMN backtests.independence_p IS 'Christoffersen''s test. Below 0.05: a breach changes the chance of another right after.';
COMMENT ON COLUMN backtests.conditional_coverage_p IS 'Both of those tests at once. Below 0.05: the figure fails.';
COMMENT ON COLUMN backtests.dynamic_quantile_p IS 'Engle and Manganelli''s test. Below 0.05: the last four outcomes and the figure foretell breaches. NULL under 20 observations.';
COMMENT ON COLUMN backtests.duration_p IS 'Christoffersen and Pelletier''s test. Below 0.05: the waits between breaches have memory. NULL under 3 breaches.';
COMMENT ON COLUMN backtests.es_ratio IS 'The mean of loss / ES over the breaches; 1 for a correct ES. NULL for mvar, or with no breach.';
COMMENT ON COLUMN backtests.es_p IS 'A one-sided test of es_ratio. Below 0.05: ES is too low. NULL for mvar, or under 3 breaches.';
COMMENT ON COLUMN backtests.traffic_light IS 'The Basel zone of all these observations: green, yellow or red.';
COMMENT ON COLUMN backtests.confidence_set_p IS 'From 0.10 up, the model is in the stock''s 90% model confidence set. NULL without a rival over 100 shared observations.';

CREATE TABLE ten_day_backtests AS FROM backtests;
COMMENT ON TABLE ten_day_backtests IS 'How the ten-day forecasts held, over periods that do not overlap: one row per stock, model and confidence.';
COMMENT ON COLUMN ten_day_backtests.ticker IS 'The exchange''s code for the stock.';
COMMENT ON COLUMN ten_day_backtests.model IS 'The model''s name.';
COMMENT ON COLUMN ten_day_backtests.measure IS 'Always var.';
COMMENT ON COLUMN ten_day_backtests.confidence IS 'The confidence level, such as 0.99. Below, p is 1 - confidence.';
COMMENT ON COLUMN ten_day_backtests.first_as_of IS 'The day of the first forecast scored.';
COMMENT ON COLUMN ten_day_backtests.last_as_of IS 'The day of the last forecast scored.';
COMMENT ON COLUMN ten_day_backtests.observations IS 'The number of ten-day periods scored. They do not overlap.';
COMMENT ON COLUMN ten_day_backtests.breaches IS 'How many of them the loss exceeded.';
COMMENT ON COLUMN ten_day_backtests.expected_breaches IS 'observations times p.';
COMMENT ON COLUMN ten_day_backtests.lopez IS 'The Lopez score: the sum over breaches of 1 + (loss - figure)^2.';
COMMENT ON COLUMN ten_day_backtests.qps IS 'The quadratic probability score. Read it beside qps_correct: an oversized figure scores lower.';
COMMENT ON COLUMN ten_day_backtests.qps_correct IS 'The QPS of a correct model, 2p(1 - p).';
COMMENT ON COLUMN ten_day_backtests.pinball IS 'The mean pinball loss, by which models are ranked. Lower is better.';
COMMENT ON COLUMN ten_day_backtests.kupiec_p IS 'Kupiec''s test. Below 0.05: too many or too few breaches.';
COMMENT ON COLUMN ten_day_backtests.independence_p IS 'Christoffersen''s test. Below 0.05: a breach changes the chance of another right after.';
COMMENT ON COLUMN ten_day_backtests.conditional_coverage_p IS 'Both of those tests at once. Below 0.05: the figure fails.';
COMMENT ON COLUMN ten_day_backtests.dynamic_quantile_p IS 'Engle and Manganelli''s test. Below 0.05: the last four outcomes and the figure foretell breaches. NULL under 20 observations.';
COMMENT ON COLUMN ten_day_backtests.duration_p IS 'Christoffersen and Pelletier''s test. Below 0.05: the waits between breaches have memory. NULL under 3 breaches.';
COMMENT ON COLUMN ten_day_backtests.es_ratio IS 'The mean of loss / ES over the breaches; 1 for a correct ES. NULL with no breach.';
COMMENT ON COLUMN ten_day_backtests.es_p IS 'A one-sided test of es_ratio. Below 0.05: ES is too low. NULL under 3 breaches.';
COMMENT ON COLUMN ten_day_backtests.traffic_light IS 'The Basel zone of all these observations: green, yellow or red.';
COMMENT ON COLUMN ten_day_backtests.confidence_set_p IS 'From 0.10 up, the model is in the stock''s 90% model confidence set. NULL without a rival over 100 shared observations.';

-- A forecast's outcome comes on the stock's next traded day, so on as_of the outcomes known are
-- those of the rows before it.
CREATE VIEW qps_history AS
WITH scored AS (
    SELECT ticker, model, measure, as_of, confidence,
        1 - confidence::DOUBLE AS p,
        realized_return + CASE WHEN measure = 'var' THEN var ELSE mvar END AS margin
    FROM var_history, (VALUES ('var'), ('mvar')) AS measures (measure)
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
COMMENT ON COLUMN qps_history.observations IS 'The number of forecasts scored: at most 250.';
COMMENT ON COLUMN qps_history.breaches IS 'How many of them the loss exceeded.';
COMMENT ON COLUMN qps_history.qps IS 'The quadratic probability score. Read it beside qps_correct: an oversized figure scores lower.';
COMMENT ON COLUMN qps_history.qps_correct IS 'The QPS of a correct model, 2p(1 - p).';

-- The Basel zone, by the binomial probability of at most that many breaches.
CREATE MACRO internal.binomial_cdf(k, n, p) AS list_sum([
    exp(lgamma(n + 1) - lgamma(i + 1) - lgamma(n - i + 1) + i * ln(p) + (n - i) * ln(1 - p))
    FOR i IN range(k::BIGINT + 1)
]);
CREATE MACRO internal.traffic_light(breaches, observations, p) AS CASE
    WHEN breaches = 0 OR internal.binomial_cdf(breaches, observations, p) < 0.95 THEN 'green'
    WHEN internal.binomial_cdf(breaches, observations, p) < 0.9999 THEN 'yellow'
    ELSE 'red'
END;

CREATE MACRO risk_on(day) AS TABLE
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
    SELECT ticker, model, confidence, max(as_of) AS date
    FROM var_history
    WHERE as_of <= day::DATE
    GROUP BY ALL
), judged AS (
    SELECT *
    FROM series
    LEFT JOIN year USING (ticker, model, confidence)
    LEFT JOIN quarter USING (ticker)
    LEFT JOIN market_days USING (date)
)
SELECT
    forecast.* REPLACE (
        CASE WHEN realized_date <= day::DATE THEN realized_date END AS realized_date,
        CASE WHEN realized_date <= day::DATE THEN realized_return END AS realized_return,
        CASE WHEN realized_date <= day::DATE THEN breach END AS breach
    ),
    days_ago::INTEGER AS stale_days,
    light AS traffic_light,
    nullif(concat_ws(',',
        CASE WHEN light = 'red' THEN 'red_light' END,
        CASE WHEN idle_days IS NULL OR idle_days >= 5 THEN 'suspended' END,
        CASE WHEN is_thin THEN 'thin' END,
        CASE WHEN last_close <= 50 THEN 'price_floor' END,
        CASE WHEN status = 'short_history' THEN 'new_listing' END
    ), '') AS flags
FROM var_history AS forecast JOIN judged USING (ticker, model, confidence)
WHERE forecast.as_of = judged.date;
COMMENT ON MACRO TABLE risk_on IS 'risk_on(day): latest_risk as it stood at the close of that day.';

CREATE TABLE latest_risk AS FROM risk_on('9999-12-31');
COMMENT ON TABLE latest_risk IS 'The newest row of var_history, and how far to trust it: one row per stock, model and confidence.';
COMMENT ON COLUMN latest_risk.ticker IS 'The exchange''s code for the stock.';
COMMENT ON COLUMN latest_risk.model IS 'The model''s name.';
COMMENT ON COLUMN latest_risk.as_of IS 'The traded day at whose close the forecast was made.';
COMMENT ON COLUMN latest_risk.confidence IS 'The confidence level, such as 0.99.';
COMMENT ON COLUMN latest_risk.mean IS 'The forecast mean log return.';
COMMENT ON COLUMN latest_risk.sigma IS 'The forecast standard deviation of the log return.';
COMMENT ON COLUMN latest_risk.var IS 'Value at risk: the loss, as a positive log return, exceeded with probability 1 - confidence.';
COMMENT ON COLUMN latest_risk.mvar IS 'Modified value at risk, which allows for skewness and kurtosis.';
COMMENT ON COLUMN latest_risk.es IS 'Expected shortfall: the mean loss beyond var.';
COMMENT ON COLUMN latest_risk.mvar_method IS 'How mvar was found: the Cornish-Fisher formula, or what replaced it where that is no quantile.';
COMMENT ON COLUMN latest_risk.status IS 'ok; fallback (a simpler model stood in); or short_history (under 250 returns: a cautious figure).';
COMMENT ON COLUMN latest_risk.reason IS 'What was done otherwise than the model specifies, and why.';
COMMENT ON COLUMN latest_risk.realized_date IS 'The stock''s next traded day; NULL until it is in.';
COMMENT ON COLUMN latest_risk.realized_return IS 'The log return on realized_date.';
COMMENT ON COLUMN latest_risk.breach IS 'Whether realized_return < -var.';
COMMENT ON COLUMN latest_risk.run_id IS 'The run that made the forecast.';
COMMENT ON COLUMN latest_risk.stale_days IS 'Trading days from as_of to the newest forecast of any stock; 0 when it is current.';
COMMENT ON COLUMN latest_risk.traffic_light IS 'The Basel zone of var over the outcomes of the last 250 trading days: green, yellow or red. NULL with no outcome to judge by.';
COMMENT ON COLUMN latest_risk.flags IS 'Reasons for care, comma-separated: red_light, suspended, thin, price_floor, new_listing. NULL if there is none.';

-- DuckDB has no distribution functions. This is the series of the incomplete gamma function,
-- exact to 1e-13; from x = 200 on, the tail is below 1e-39.
CREATE MACRO internal.chi_squared_tail(x, freedom) AS CASE
    WHEN x <= 0 THEN 1
    WHEN x >= 200 THEN 0
    WHEN x > 0 THEN greatest(0, 1 - list_sum([
        exp((freedom / 2 + i) * ln(x / 2) - x / 2 - lgamma(freedom / 2 + i + 1)) FOR i IN range(220)
    ]))
END;

-- The log-likelihood of k breaches in n days at the rate k / n.
CREATE MACRO internal.bernoulli(k, n) AS
    CASE WHEN k IN (0, n) THEN 0 ELSE k * ln(k / n) + (n - k) * ln(1 - k / n) END;

-- The duration test's log-likelihood for one whole wait at Weibull shape b, and Newton's next b.
CREATE MACRO internal.power_sum(waits, b, k) AS
    list_sum([pow(d, b) * pow(ln(d), k) FOR d IN waits]);
CREATE MACRO internal.weibull(waits, mean_log, b) AS
    ln(b / internal.power_sum(waits, b, 0)) + (b - 1) * mean_log;
CREATE MACRO internal.better_shape(waits, mean_log, b) AS least(10, greatest(b / 2, b
    + (1 / b - internal.power_sum(waits, b, 1) / internal.power_sum(waits, b, 0) + mean_log)
    / (1 / (b * b) + internal.power_sum(waits, b, 2) / internal.power_sum(waits, b, 0)
        - pow(internal.power_sum(waits, b, 1) / internal.power_sum(waits, b, 0), 2))
));

-- Takes the last variable out of a matrix of cross-products, leaving those of the residuals.
CREATE MACRO internal.sweep(m) AS [
    [
        m[i][j] - CASE WHEN m[-1][-1] > 1e-9 THEN m[i][-1] * m[-1][j] / m[-1][-1] ELSE 0 END
        FOR j IN range(1, len(m))
    ] FOR i IN range(1, len(m))
];

-- The same statistics as riskmath/backtests, which holds their equations.
CREATE MACRO backtests_between(first_day, last_day) AS TABLE
WITH outcomes AS (
    SELECT ticker, model, measure, confidence, as_of,
        1 - confidence::DOUBLE AS p,
        CASE WHEN measure = 'var' THEN var ELSE mvar END AS figure,
        realized_return + figure AS margin,
        (margin < 0)::INTEGER AS hit,
        CASE WHEN margin < 0 AND measure = 'var' THEN -realized_return / es - 1 END AS shortfall
    FROM var_history, (VALUES ('var'), ('mvar')) AS measures (measure)
    WHERE as_of BETWEEN first_day::DATE AND last_day::DATE
        AND status <> 'short_history'
        AND realized_return IS NOT NULL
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
    WINDOW days AS (PARTITION BY ticker, model, measure, confidence ORDER BY as_of)
), sums AS (
    SELECT ticker, model, measure, confidence,
        any_value(p) AS p, min(as_of) AS first_as_of, max(as_of) AS last_as_of,
        count(*) AS n, sum(hit)::BIGINT AS k,
        sum(hit * (1 + margin * margin)) AS lopez,
        2 * avg(pow(hit * (1 + margin * margin) - p, 2)) AS qps,
        avg((p - hit) * margin) AS pinball,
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
    n::INTEGER AS observations, k::INTEGER AS breaches, n * p AS expected_breaches,
    lopez, qps, 2 * p * (1 - p) AS qps_correct, pinball,
    internal.chi_squared_tail(kupiec, 1) AS kupiec_p,
    internal.chi_squared_tail(independence, 1) AS independence_p,
    internal.chi_squared_tail(kupiec + independence, 2) AS conditional_coverage_p,
    CASE WHEN n >= 20 THEN internal.chi_squared_tail(quantile, freedom) END AS dynamic_quantile_p,
    CASE WHEN k >= 3 THEN internal.chi_squared_tail(duration, 1) END AS duration_p,
    es_ratio,
    CASE WHEN k >= 3 THEN
        0.5 - sign(es_score) * (1 - internal.chi_squared_tail(es_score * es_score, 1)) / 2
    END AS es_p,
    internal.traffic_light(k, n, p) AS traffic_light
FROM tested;
COMMENT ON MACRO TABLE backtests_between IS 'backtests_between(first_day, last_day): the columns of backtests, confidence_set_p apart, for the forecasts made on those days.';
