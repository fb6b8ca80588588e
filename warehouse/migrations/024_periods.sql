-- Any period of a portfolio: its return, its gains by stock, its attribution and its change in VaR.

CREATE TABLE portfolio_var_changes (
    portfolio VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    confidence DECIMAL(5, 4) NOT NULL,
    trades_idr BIGINT NOT NULL,
    prices_idr BIGINT NOT NULL,
    volatility_idr BIGINT NOT NULL,
    correlation_idr BIGINT NOT NULL
);
COMMENT ON TABLE portfolio_var_changes IS 'One row per portfolio, trading day and confidence: why var_idr in portfolio_history differs from that of the day before. The four parts add up to the change exactly, with a missing VaR counted as 0.';
COMMENT ON COLUMN portfolio_var_changes.portfolio IS 'The portfolio''s name.';
COMMENT ON COLUMN portfolio_var_changes.as_of IS 'The trading day.';
COMMENT ON COLUMN portfolio_var_changes.confidence IS 'The confidence level.';
COMMENT ON COLUMN portfolio_var_changes.trades_idr IS 'The change that the day''s trades and flows make, at the prices and forecasts of the day before. On a portfolio''s first day it is the whole VaR.';
COMMENT ON COLUMN portfolio_var_changes.prices_idr IS 'The further change that the day''s prices make to the size of the positions.';
COMMENT ON COLUMN portfolio_var_changes.volatility_idr IS 'The further change that each position''s own new forecast makes: the mean of that change with yesterday''s scenarios and with today''s.';
COMMENT ON COLUMN portfolio_var_changes.correlation_idr IS 'The rest: how the positions move together, and the correction that the portfolio has learnt from its breaches.';

-- Each sector's weight in an index at the close before, and its return on the day with dividends.
CREATE TABLE internal.benchmark_sectors (
    benchmark VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    sector VARCHAR NOT NULL,
    weight DOUBLE NOT NULL,
    total_return DOUBLE NOT NULL
);

-- Each stock's sector from the close of `since` on, as internal.benchmark_sectors takes it.
CREATE TABLE internal.stock_sectors (
    ticker VARCHAR NOT NULL,
    since DATE NOT NULL,
    sector VARCHAR NOT NULL
);

CREATE VIEW internal.portfolio_benchmarks AS
SELECT portfolio, arg_max(benchmark, as_of) AS benchmark FROM portfolio_active_risk GROUP BY ALL;

-- Each day of a ledger, with the day before it and the return of the portfolio's benchmark.
CREATE VIEW internal.portfolio_days AS
WITH days AS (
    SELECT *, lag(as_of) OVER (PARTITION BY portfolio ORDER BY as_of) AS day_before
    FROM portfolio_ledger
)
SELECT days.*, benchmark,
    CASE WHEN day_before IS NOT NULL THEN benchmark_return END AS benchmark_return
FROM days
LEFT JOIN internal.portfolio_benchmarks USING (portfolio)
LEFT JOIN (
    SELECT benchmark, as_of, sum(weight * total_return ORDER BY sector) AS benchmark_return
    FROM internal.benchmark_sectors GROUP BY ALL
) USING (benchmark, as_of);

CREATE VIEW internal.portfolio_series AS
SELECT
    portfolio, 'portfolio' AS series, as_of, log_return,
    sold_idr / nullif(value_idr + fees_idr, 0) AS turnover,
    fees_idr / nullif(value_idr + fees_idr, 0) AS cost,
    abs(nullif(unexplained_idr, 0)) / CASE WHEN at_risk_idr > 0 THEN at_risk_idr END
        AS possible_error
FROM portfolio_ledger
UNION ALL
SELECT portfolio, 'equal_weights', as_of, log_return, turnover, cost, NULL
FROM internal.equal_weights
UNION ALL
SELECT
    portfolio, name, as_of,
    ln(value / lag(value) OVER (PARTITION BY portfolio, name ORDER BY as_of)), 0, 0, NULL
FROM portfolio_ledger
LEFT JOIN internal.portfolio_benchmarks USING (portfolio)
JOIN factors ON date = as_of AND name IN ('IHSG', benchmark)
UNION ALL
SELECT portfolio, 'benchmark', as_of, ln(1 + benchmark_return), 0, 0, NULL
FROM internal.portfolio_days
QUALIFY coalesce(
    benchmark_return,
    CASE WHEN day_before IS NULL
        THEN lead(benchmark_return) OVER (PARTITION BY portfolio ORDER BY as_of) END
) IS NOT NULL;

CREATE MACRO internal.growth_between(first_day, last_day) AS TABLE
SELECT *,
    1 - growth / greatest(1, max(growth) OVER (PARTITION BY portfolio, series ORDER BY as_of))
        AS drawdown
FROM (
    SELECT *,
        exp(sum(coalesce(log_return, 0)) OVER (PARTITION BY portfolio, series ORDER BY as_of))
            AS growth
    FROM internal.portfolio_series WHERE as_of BETWEEN first_day::DATE AND last_day::DATE
);

CREATE OR REPLACE VIEW portfolio_growth AS
SELECT
    portfolio, series, as_of, log_return, growth, (capital * growth)::BIGINT AS value_idr,
    drawdown, turnover, cost
FROM internal.growth_between('0001-01-01', '9999-12-31')
JOIN (
    SELECT portfolio, arg_min(value_idr / exp(coalesce(log_return, 0)), as_of) AS capital
    FROM portfolio_ledger GROUP BY ALL
) USING (portfolio);
COMMENT ON VIEW portfolio_growth IS 'One row per portfolio, series and trading day: the portfolio beside its benchmarks.';
COMMENT ON COLUMN portfolio_growth.portfolio IS 'The portfolio''s name.';
COMMENT ON COLUMN portfolio_growth.series IS 'portfolio; benchmark (the portfolio''s own index with known dividends, where its weights are known); equal_weights (the same universe, dates and fees); or the published level of IHSG or of that index, under its name (without dividends or fees).';
COMMENT ON COLUMN portfolio_growth.as_of IS 'The trading day.';
COMMENT ON COLUMN portfolio_growth.log_return IS 'The day''s return, after fees.';
COMMENT ON COLUMN portfolio_growth.growth IS 'What 1 at the start has become.';
COMMENT ON COLUMN portfolio_growth.value_idr IS 'What the portfolio''s first money has become, with no more put in or taken out.';
COMMENT ON COLUMN portfolio_growth.drawdown IS 'The fall from the highest value so far, as a fraction of it.';
COMMENT ON COLUMN portfolio_growth.turnover IS 'The share of the value sold that day.';
COMMENT ON COLUMN portfolio_growth.cost IS 'The share of the value paid in fees that day.';

CREATE MACRO internal.performance_of(first_day, last_day) AS TABLE
SELECT
    portfolio, series, first_as_of, last_as_of,
    growth - 1 AS total_return,
    growth ** (1 / years) - 1 AS annual_return,
    CASE WHEN years > 0 THEN sigma * sqrt(240) END AS annual_volatility,
    max_drawdown,
    turnover / years AS annual_turnover,
    cost / years AS annual_cost,
    possible_error
FROM (
    SELECT
        portfolio, series, min(as_of) AS first_as_of, max(as_of) AS last_as_of,
        arg_max(growth, as_of) AS growth, stddev_samp(log_return) AS sigma,
        max(drawdown) AS max_drawdown, sum(turnover) AS turnover, sum(cost) AS cost,
        sum(possible_error) AS possible_error,
        CASE WHEN count(log_return) >= 20 THEN count(log_return) / 240 END AS years
    FROM internal.growth_between(first_day, last_day)
    GROUP BY ALL
);

CREATE OR REPLACE MACRO internal.performance_until(day) AS TABLE
FROM internal.performance_of('0001-01-01', day);

CREATE OR REPLACE VIEW portfolio_performance AS
FROM internal.performance_until('9999-12-31');
COMMENT ON VIEW portfolio_performance IS 'One row per portfolio and series of portfolio_growth, over all its days. A year has 240 trading days; yearly figures need 20 days.';
COMMENT ON COLUMN portfolio_performance.portfolio IS 'The portfolio''s name.';
COMMENT ON COLUMN portfolio_performance.series IS 'portfolio, benchmark, equal_weights or the name of an index, as in portfolio_growth.';
COMMENT ON COLUMN portfolio_performance.first_as_of IS 'The series'' first day.';
COMMENT ON COLUMN portfolio_performance.last_as_of IS 'Its last day.';
COMMENT ON COLUMN portfolio_performance.total_return IS 'The simple return over those days, after fees.';
COMMENT ON COLUMN portfolio_performance.annual_return IS 'The same, compounded to a year.';
COMMENT ON COLUMN portfolio_performance.annual_volatility IS 'The standard deviation of log returns, scaled to a year.';
COMMENT ON COLUMN portfolio_performance.max_drawdown IS 'The largest fall from an earlier high, as a fraction of it.';
COMMENT ON COLUMN portfolio_performance.annual_turnover IS 'The value sold in a year, as a multiple of the portfolio.';
COMMENT ON COLUMN portfolio_performance.annual_cost IS 'The fees of a year, as a fraction of the portfolio.';
COMMENT ON COLUMN portfolio_performance.possible_error IS 'By how much total_return could be wrong because of breaks: the sum of each day''s unexplained_idr, without its sign, over the money at risk. NULL without any.';

-- It has no rows, and raises an error for a period that can have no figures.
CREATE MACRO internal.checked_period(first_day, last_day) AS TABLE
FROM (
    SELECT CASE
        WHEN first_day::DATE > last_day::DATE THEN error(concat(
            'The first day, ', first_day::DATE, ', is after the last day, ', last_day::DATE,
            '; change their order.'))
        WHEN EXISTS (FROM portfolio_ledger)
            AND NOT EXISTS (FROM returns WHERE date BETWEEN first_day::DATE AND last_day::DATE)
            AND NOT EXISTS (
                FROM portfolio_ledger WHERE as_of BETWEEN first_day::DATE AND last_day::DATE)
        THEN error(concat(
            'The warehouse has no trading day from ', first_day::DATE, ' to ', last_day::DATE,
            '; choose other days.'))
    END::VARCHAR AS portfolio
) WHERE portfolio IS NOT NULL;

CREATE MACRO performance_between(first_day, last_day) AS TABLE
FROM internal.performance_of(first_day, last_day)
UNION ALL BY NAME FROM internal.checked_period(first_day, last_day);
COMMENT ON MACRO TABLE performance_between IS 'The columns of portfolio_performance for a period: one row per portfolio and series. The period includes the gains of its first and its last day.';

-- Cariño's factor (a - b) / (exp(a) - exp(b)) for two log returns. Near a = b, it is a series.
CREATE MACRO internal.carino(a, b) AS exp(-b) * CASE
    WHEN abs(a - b) < 1e-4 THEN 1 - (a - b) / 2 + (a - b) ** 2 / 12
    ELSE (a - b) / (exp(a - b) - 1)
END;

-- The days of one portfolio in a period, or of all where `chosen` is NULL. A day's share of a
-- return is multiplied by `link`, and its share of the return above the benchmark by `active_link`.
-- `per_rupiah` turns a gain into such a share. A ledger that has no postings yet is left out.
CREATE MACRO internal.period_days(chosen, first_day, last_day) AS TABLE
SELECT
    portfolio, as_of, day_before, benchmark, profit_idr, exp(own) - 1 AS own_return,
    exp(market) - 1 AS market_return, per_rupiah,
    internal.carino(own, 0) / internal.carino(sum(own) OVER period, 0) AS link,
    internal.carino(own, market) / internal.carino(sum(own) OVER period, sum(market) OVER period)
        AS active_link,
    bool_and(has_benchmark OR day_before IS NULL) OVER period AND bool_or(has_benchmark) OVER period
        AS has_benchmark,
    1 / count(day_before) OVER period AS day_share
FROM (
    SELECT
        portfolio, as_of, day_before, benchmark, at_risk_idr,
        gain_idr - fees_idr + dividends_idr AS profit_idr,
        coalesce(log_return, 0) AS own,
        ln(1 + coalesce(benchmark_return, 0)) AS market,
        benchmark_return IS NOT NULL AS has_benchmark,
        CASE WHEN log_return IS NULL THEN 0 ELSE 1 / at_risk_idr END AS per_rupiah
    FROM internal.portfolio_days
    WHERE as_of BETWEEN first_day::DATE AND last_day::DATE AND (chosen IS NULL OR portfolio = chosen)
)
WINDOW period AS (PARTITION BY portfolio)
QUALIFY bool_and(at_risk_idr IS NOT NULL) OVER period;

-- The parts of each day's gains: a position's value at the close, less its value the day before,
-- plus the money of its postings that is no flow. `held_idr` is that earlier value. Each day also
-- has one empty row, whose part is 'day'.
CREATE MACRO internal.period_gains(chosen, first_day, last_day) AS TABLE
WITH days AS MATERIALIZED (
    FROM internal.period_days(chosen, first_day, last_day)
), held AS MATERIALIZED (
    SELECT portfolio, as_of, ticker, kind, value_idr FROM portfolio_positions
    WHERE as_of BETWEEN (SELECT min(coalesce(day_before, as_of)) FROM days) AND last_day::DATE
        AND (chosen IS NULL OR portfolio = chosen)
)
SELECT days.*, 'IDR' AS ticker, NULL AS kind, 'day' AS part, 0 AS gain_idr, 0 AS held_idr FROM days
UNION ALL
SELECT days.*, ticker, kind, 'price', value_idr, 0
FROM days JOIN held USING (portfolio, as_of)
UNION ALL
SELECT days.*, ticker, kind, 'price', -value_idr, value_idr
FROM days JOIN held ON held.portfolio = days.portfolio AND held.as_of = day_before
UNION ALL
SELECT
    days.*, ticker, kind,
    CASE
        WHEN cause IN ('fee', 'tax') THEN 'cost'
        WHEN cause IN ('dividend', 'coupon', 'interest') THEN 'income'
        ELSE 'price'
    END,
    cash_idr + receivable_idr - flow_idr, 0
FROM days
JOIN portfolio_postings USING (portfolio, as_of)
LEFT JOIN (SELECT portfolio, ticker, any_value(kind) AS kind FROM held GROUP BY ALL)
    USING (portfolio, ticker)
WHERE as_of BETWEEN first_day::DATE AND last_day::DATE AND (chosen IS NULL OR portfolio = chosen);

CREATE MACRO internal.pnl_of(chosen, first_day, last_day) AS TABLE
SELECT
    portfolio, ticker,
    sum(gain_idr)::BIGINT AS pnl_idr,
    fsum(gain_idr * per_rupiah * link) AS contribution,
    coalesce(sum(gain_idr) FILTER (part = 'price'), 0)::BIGINT AS price_idr,
    coalesce(sum(gain_idr) FILTER (part = 'income'), 0)::BIGINT AS income_idr,
    coalesce(-sum(gain_idr) FILTER (part = 'cost'), 0)::BIGINT AS costs_idr
FROM internal.period_gains(chosen, first_day, last_day)
GROUP BY ALL;

CREATE MACRO pnl_between(first_day, last_day) AS TABLE
FROM internal.pnl_of(NULL, first_day, last_day)
UNION ALL BY NAME FROM internal.checked_period(first_day, last_day);
COMMENT ON MACRO TABLE pnl_between IS 'One row per portfolio and ticker, with IDR for cash and the account''s own costs. pnl_idr is price_idr + income_idr - costs_idr, and adds up to the ledger''s gain after costs. contribution adds up to total_return in performance_between.';

-- Brinson and Fachler's effects. Cash and other instruments count as sectors that the benchmark
-- lacks and that are expected to earn nothing. A sector of stocks that it lacks is expected to earn
-- what the whole benchmark does.
CREATE MACRO internal.attribution_of(chosen, first_day, last_day) AS TABLE
WITH gains AS (
    SELECT
        portfolio, as_of, benchmark, market_return, active_link, day_share,
        CASE
            WHEN part = 'cost' THEN 'Costs'
            WHEN gains.ticker = 'IDR' THEN 'Cash'
            WHEN coalesce(kind = 'stock', sectors.sector IS NOT NULL)
                THEN coalesce(sectors.sector, 'Unknown')
            ELSE 'Other instruments'
        END AS sector,
        sum(gain_idr * per_rupiah) AS earned, sum(held_idr * per_rupiah) AS held,
        bool_or(part = 'day' AND day_before IS NOT NULL) AS is_day
    FROM internal.period_gains(chosen, first_day, last_day) AS gains
    ASOF LEFT JOIN internal.stock_sectors AS sectors
        ON sectors.ticker = gains.ticker AND coalesce(day_before, as_of) >= since
    WHERE has_benchmark
    GROUP BY ALL
), own AS MATERIALIZED (
    SELECT gains.*, CASE
        WHEN sector IN ('Costs', 'Cash', 'Other instruments') THEN 0
        ELSE coalesce(total_return, market_return)
    END AS expected
    FROM gains LEFT JOIN internal.benchmark_sectors USING (benchmark, as_of, sector)
), effects AS (
    SELECT portfolio, sector, active_link * held * (expected - market_return) AS allocation,
        active_link * (earned - held * expected) AS selection,
        held * day_share AS weight, 0 AS benchmark_weight
    FROM own
    UNION ALL
    SELECT portfolio, theirs.sector, -active_link * weight * (total_return - market_return), 0,
        0, weight * day_share
    FROM own JOIN internal.benchmark_sectors AS theirs USING (benchmark, as_of)
    WHERE is_day
    UNION ALL
    -- Cash is all of the money at risk, less what the positions were worth.
    SELECT portfolio, 'Cash', -active_link * (is_day::INTEGER - held) * market_return, 0,
        (is_day::INTEGER - held) * day_share, 0
    FROM own
)
SELECT portfolio, sector, fsum(allocation) AS allocation, fsum(selection) AS selection,
    fsum(weight) AS weight, fsum(benchmark_weight) AS benchmark_weight
FROM effects
GROUP BY ALL;

CREATE MACRO attribution_between(first_day, last_day) AS TABLE
FROM internal.attribution_of(NULL, first_day, last_day)
UNION ALL BY NAME FROM internal.checked_period(first_day, last_day);
COMMENT ON MACRO TABLE attribution_between IS 'One row per portfolio and sector, and for Cash, Costs and Other instruments. allocation and selection add up to the portfolio''s total_return less its benchmark''s in performance_between. weight and benchmark_weight are means over the days. A portfolio has no rows unless its benchmark''s weights are known throughout.';
