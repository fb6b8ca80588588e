-- Portfolio risk from joint scenarios: longer horizons, more stress tests, and margin loans.

-- The figures in rupiah are stored, since they remain where the net value is zero or less. `level`
-- is the correction that the portfolio had learnt from its breaches by that close.
ALTER TABLE internal.portfolio_risk ADD COLUMN var_idr BIGINT;
ALTER TABLE internal.portfolio_risk ADD COLUMN mvar_idr BIGINT;
ALTER TABLE internal.portfolio_risk ADD COLUMN es_idr BIGINT;
ALTER TABLE internal.portfolio_risk ADD COLUMN level DOUBLE;
UPDATE internal.portfolio_risk AS risk SET
    var_idr = value_idr * (1 - exp(-var)),
    mvar_idr = value_idr * (1 - exp(-mvar)),
    es_idr = value_idr * (1 - exp(-es))
FROM portfolio_ledger AS ledger
WHERE (ledger.portfolio, ledger.as_of) = (risk.portfolio, risk.as_of);
ALTER TABLE internal.risk_shares ALTER COLUMN weight DROP NOT NULL;

CREATE OR REPLACE VIEW portfolio_history AS
WITH days AS (
    SELECT
        portfolio, as_of, value_idr, cash_idr, outside_var_idr, outside_var,
        lead(as_of) OVER later AS realized_date,
        lead(log_return) OVER later AS realized_return,
        lead(gain_idr - fees_idr + dividends_idr) OVER later AS realized_idr
    FROM portfolio_ledger
    WINDOW later AS (PARTITION BY portfolio ORDER BY as_of)
)
SELECT
    portfolio, as_of, confidence, value_idr, cash_idr, sigma, var, mvar, es,
    var_idr, mvar_idr, es_idr, var_limit_idr, status, reason, realized_date, realized_return,
    coalesce(realized_return < -var, realized_idr < -var_idr) AS breach,
    outside_var_idr, outside_var
FROM internal.portfolio_risk JOIN days USING (portfolio, as_of);
COMMENT ON VIEW portfolio_history IS 'One row per portfolio, trading day and confidence: the risk of that close''s holdings over the next trading day.';
COMMENT ON COLUMN portfolio_history.portfolio IS 'The portfolio''s name.';
COMMENT ON COLUMN portfolio_history.as_of IS 'The trading day.';
COMMENT ON COLUMN portfolio_history.confidence IS 'The confidence level.';
COMMENT ON COLUMN portfolio_history.value_idr IS 'The value at the close.';
COMMENT ON COLUMN portfolio_history.cash_idr IS 'The cash in it.';
COMMENT ON COLUMN portfolio_history.sigma IS 'The standard deviation of the next day''s log return.';
COMMENT ON COLUMN portfolio_history.var IS 'Value at risk, as a loss on the log-return scale. This and the next two are NULL where the net value is not above the loss.';
COMMENT ON COLUMN portfolio_history.mvar IS 'Modified (Cornish-Fisher) value at risk.';
COMMENT ON COLUMN portfolio_history.es IS 'Expected shortfall.';
COMMENT ON COLUMN portfolio_history.var_idr IS 'The VaR in rupiah: value times 1 - exp(-var).';
COMMENT ON COLUMN portfolio_history.mvar_idr IS 'The MVaR in rupiah.';
COMMENT ON COLUMN portfolio_history.es_idr IS 'The expected shortfall in rupiah.';
COMMENT ON COLUMN portfolio_history.var_limit_idr IS 'The tighter of the VaR limits in force. NULL without one, and at other levels than the portfolio''s confidence.';
COMMENT ON COLUMN portfolio_history.status IS 'ok. fallback: a stock held has borrowed returns in the last year. short_history: over half is in stocks with under 250 returns. pro_forma: only cash so far, and the figures are those of the first orders. cash: nothing that the VaR covers, and no figures.';
COMMENT ON COLUMN portfolio_history.reason IS 'The stocks whose returns are borrowed, and anything else that stands in.';
COMMENT ON COLUMN portfolio_history.realized_date IS 'The next trading day. NULL until it is in.';
COMMENT ON COLUMN portfolio_history.realized_return IS 'The portfolio''s log return on that day, after fees.';
COMMENT ON COLUMN portfolio_history.breach IS 'Whether that loss exceeded the VaR. Judged in rupiah where either has no log.';
COMMENT ON COLUMN portfolio_history.outside_var_idr IS 'The value of the positions that these figures do not cover.';
COMMENT ON COLUMN portfolio_history.outside_var IS 'The same, as a share of the net value.';

COMMENT ON COLUMN portfolio_contributions.weight IS 'Its exposure, as a share of the net value: for an instrument with a proxy, its value times its beta. NULL where the net value is not above zero.';
COMMENT ON COLUMN portfolio_contributions.share IS 'Its share of the losses in the scenarios, with larger losses counting for more. Shares sum to 1; a hedge has a negative one.';

-- Horizons of more than a day.
CREATE TABLE internal.portfolio_horizons (
    portfolio VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    confidence DECIMAL(5, 4) NOT NULL,
    horizon_days INTEGER NOT NULL,
    var_idr BIGINT NOT NULL,
    es_idr BIGINT NOT NULL
);

-- `day` counts a ledger's days from 0.
CREATE VIEW internal.horizon_outcomes AS
WITH days AS (
    SELECT
        portfolio, as_of, value_idr,
        row_number() OVER so_far - 1 AS day,
        count(log_return) OVER so_far AS returns,
        sum(coalesce(log_return, 0)) OVER so_far AS growth,
        sum(gain_idr - fees_idr + dividends_idr) OVER so_far AS profit
    FROM portfolio_ledger
    WINDOW so_far AS (PARTITION BY portfolio ORDER BY as_of ROWS UNBOUNDED PRECEDING)
)
SELECT
    risk.portfolio, risk.as_of, risk.confidence, horizon_days,
    CASE WHEN start.value_idr > risk.var_idr THEN -ln(1 - risk.var_idr / start.value_idr) END AS var,
    CASE WHEN start.value_idr > risk.es_idr THEN -ln(1 - risk.es_idr / start.value_idr) END AS es,
    risk.var_idr, risk.es_idr, status, later.as_of AS realized_date,
    CASE WHEN later.returns - start.returns = horizon_days THEN later.growth - start.growth END
        AS realized_return,
    later.profit - start.profit AS realized_idr, start.day
FROM internal.portfolio_horizons AS risk
JOIN internal.portfolio_risk USING (portfolio, as_of, confidence)
JOIN days AS start USING (portfolio, as_of)
LEFT JOIN days AS later ON later.portfolio = risk.portfolio AND later.day = start.day + horizon_days;

CREATE VIEW portfolio_horizons AS
SELECT
    portfolio, as_of, confidence, 1 AS horizon_days, var, es, var_idr, es_idr, status,
    realized_date, realized_return, breach
FROM portfolio_history
WHERE var_idr IS NOT NULL
UNION ALL
SELECT
    portfolio, as_of, confidence, horizon_days, var, es, var_idr, es_idr, status,
    realized_date, realized_return, coalesce(realized_return < -var, realized_idr < -var_idr)
FROM internal.horizon_outcomes;
COMMENT ON VIEW portfolio_horizons IS 'One row per portfolio, trading day, confidence and horizon: the risk of keeping that close''s holdings so long, and what followed.';
COMMENT ON COLUMN portfolio_horizons.portfolio IS 'The portfolio''s name.';
COMMENT ON COLUMN portfolio_horizons.as_of IS 'The trading day.';
COMMENT ON COLUMN portfolio_horizons.confidence IS 'The confidence level.';
COMMENT ON COLUMN portfolio_horizons.horizon_days IS '1, 5, 10 or 20 trading days.';
COMMENT ON COLUMN portfolio_horizons.var IS 'Value at risk, as a loss on the log-return scale. This and es are NULL where the net value is not above the loss.';
COMMENT ON COLUMN portfolio_horizons.es IS 'Expected shortfall.';
COMMENT ON COLUMN portfolio_horizons.var_idr IS 'The VaR in rupiah.';
COMMENT ON COLUMN portfolio_horizons.es_idr IS 'The expected shortfall in rupiah.';
COMMENT ON COLUMN portfolio_horizons.status IS 'As in portfolio_history.';
COMMENT ON COLUMN portfolio_horizons.realized_date IS 'The horizon''s last day. NULL until it is in.';
COMMENT ON COLUMN portfolio_horizons.realized_return IS 'The portfolio''s log return up to that day, after fees and with any later trades.';
COMMENT ON COLUMN portfolio_horizons.breach IS 'Whether that loss exceeded the VaR. Judged in rupiah where either has no log.';

CREATE TABLE portfolio_horizon_backtests (
    portfolio VARCHAR NOT NULL,
    confidence DECIMAL(5, 4) NOT NULL,
    horizon_days INTEGER NOT NULL,
    first_as_of DATE,
    last_as_of DATE,
    observations INTEGER NOT NULL,
    breaches INTEGER NOT NULL,
    expected_breaches DOUBLE,
    pinball DOUBLE,
    kupiec_p DOUBLE,
    conditional_coverage_p DOUBLE,
    es_ratio DOUBLE,
    traffic_light VARCHAR
);
COMMENT ON TABLE portfolio_horizon_backtests IS 'One row per portfolio, confidence and horizon of more than a day: how its VaR has held, over periods that do not overlap. One day is in portfolio_backtests.';
COMMENT ON COLUMN portfolio_horizon_backtests.horizon_days IS '5, 10 or 20 trading days.';
COMMENT ON COLUMN portfolio_horizon_backtests.portfolio IS 'The portfolio''s name.';
COMMENT ON COLUMN portfolio_horizon_backtests.confidence IS 'The confidence level.';
COMMENT ON COLUMN portfolio_horizon_backtests.first_as_of IS 'The first forecast scored.';
COMMENT ON COLUMN portfolio_horizon_backtests.last_as_of IS 'The last.';
COMMENT ON COLUMN portfolio_horizon_backtests.observations IS 'Forecasts whose outcome is known.';
COMMENT ON COLUMN portfolio_horizon_backtests.breaches IS 'Losses beyond the forecast.';
COMMENT ON COLUMN portfolio_horizon_backtests.expected_breaches IS 'The number that a correct model has on average.';
COMMENT ON COLUMN portfolio_horizon_backtests.pinball IS 'The mean pinball loss. Lower is better.';
COMMENT ON COLUMN portfolio_horizon_backtests.kupiec_p IS 'The p-value of Kupiec''s test of the number of breaches.';
COMMENT ON COLUMN portfolio_horizon_backtests.es_ratio IS 'Losses on breaches over their expected shortfall. 1 is right.';
COMMENT ON COLUMN portfolio_horizon_backtests.traffic_light IS 'The Basel zone: green, yellow or red.';
COMMENT ON COLUMN portfolio_horizon_backtests.conditional_coverage_p IS 'The p-value of the test of the number of breaches and their independence together.';

ALTER TABLE portfolio_stress ALTER COLUMN loss DROP NOT NULL;
ALTER TABLE portfolio_stress ADD COLUMN note VARCHAR;
COMMENT ON COLUMN portfolio_stress.scenario IS 'worst_day, worst_ten_days, the name of a period in the settings, or what is shocked and by how much, as in IHSG -10%.';
COMMENT ON COLUMN portfolio_stress.loss IS 'The loss on the log-return scale. A gain is negative. NULL where the net value is not above the loss, or not above zero.';
COMMENT ON COLUMN portfolio_stress.note IS 'The stocks whose returns in this scenario are borrowed. NULL where there are none.';

CREATE TABLE portfolio_reverse_stress (
    portfolio VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    ticker VARCHAR NOT NULL,
    move DOUBLE NOT NULL,
    loss_idr BIGINT NOT NULL
);
COMMENT ON TABLE portfolio_reverse_stress IS 'One row per portfolio with reverse_loss or reverse_loss_idr, trading day and position: the likeliest move that loses so much. No rows where its holdings cannot.';
COMMENT ON COLUMN portfolio_reverse_stress.portfolio IS 'The portfolio''s name.';
COMMENT ON COLUMN portfolio_reverse_stress.as_of IS 'The trading day.';
COMMENT ON COLUMN portfolio_reverse_stress.ticker IS 'The stock or other instrument.';
COMMENT ON COLUMN portfolio_reverse_stress.move IS 'The simple return of that stock, or of the instrument''s proxy.';
COMMENT ON COLUMN portfolio_reverse_stress.loss_idr IS 'What the position then loses. These sum to the amount asked for.';

CREATE TABLE portfolio_margin (
    portfolio VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    loan_idr BIGINT NOT NULL,
    collateral_idr BIGINT NOT NULL,
    loan_to_value DOUBLE,
    call_level DOUBLE NOT NULL,
    fall_to_call DOUBLE NOT NULL,
    call_probability DOUBLE NOT NULL,
    top_up_idr BIGINT NOT NULL
);
COMMENT ON TABLE portfolio_margin IS 'One row per portfolio and trading day on which it owes cash.';
COMMENT ON COLUMN portfolio_margin.portfolio IS 'The portfolio''s name.';
COMMENT ON COLUMN portfolio_margin.as_of IS 'The trading day.';
COMMENT ON COLUMN portfolio_margin.loan_idr IS 'The cash owed.';
COMMENT ON COLUMN portfolio_margin.collateral_idr IS 'The net value plus the loan: positions and receivables, less short positions.';
COMMENT ON COLUMN portfolio_margin.loan_to_value IS 'The loan over the collateral. NULL where that is not above zero.';
COMMENT ON COLUMN portfolio_margin.call_level IS 'The loan-to-value above which a margin call is made: the setting margin_call_level.';
COMMENT ON COLUMN portfolio_margin.fall_to_call IS 'The fall of the collateral, as a fraction of it, that brings a call. 0 where there is one.';
COMMENT ON COLUMN portfolio_margin.call_probability IS 'The chance of a call at any of the next five closes. 1 where there is one, and 0 where no scenario brings one: under about 0.1%.';
COMMENT ON COLUMN portfolio_margin.top_up_idr IS 'The cash that meets the call. 0 without one.';
