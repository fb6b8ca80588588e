CREATE TABLE portfolios (
    portfolio VARCHAR NOT NULL,
    kind VARCHAR NOT NULL,
    active BOOLEAN NOT NULL,
    confidence DECIMAL(5, 4) NOT NULL,
    settings JSON NOT NULL
);
COMMENT ON TABLE portfolios IS 'One row per portfolio that has a ledger, with the settings of its last update.';
COMMENT ON COLUMN portfolios.portfolio IS 'The portfolio''s name.';
COMMENT ON COLUMN portfolios.kind IS 'managed: idxrisk rebalances it. holdings: a user''s own, only monitored.';
COMMENT ON COLUMN portfolios.active IS 'False once it has left the settings. Its history stays.';
COMMENT ON COLUMN portfolios.confidence IS 'The confidence level of its objective and limits.';
COMMENT ON COLUMN portfolios.settings IS 'Its section of the settings.';

CREATE TABLE portfolio_holdings (
    portfolio VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    ticker VARCHAR NOT NULL,
    shares BIGINT NOT NULL,
    price_idr DOUBLE,
    source VARCHAR NOT NULL
);
COMMENT ON TABLE portfolio_holdings IS 'One row per portfolio, date and stock in users'' own holdings. A date''s rows are all that was held at that close.';
COMMENT ON COLUMN portfolio_holdings.portfolio IS 'The portfolio''s name.';
COMMENT ON COLUMN portfolio_holdings.as_of IS 'The date in the file.';
COMMENT ON COLUMN portfolio_holdings.ticker IS 'The stock, or IDR for cash.';
COMMENT ON COLUMN portfolio_holdings.shares IS 'Shares held, or rupiah.';
COMMENT ON COLUMN portfolio_holdings.price_idr IS 'The file''s price. It values a stock that has no close in the warehouse.';
COMMENT ON COLUMN portfolio_holdings.source IS 'The file.';

CREATE TABLE portfolio_rebalances (
    portfolio VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    status VARCHAR NOT NULL,
    notes VARCHAR,
    value_idr BIGINT NOT NULL,
    stocks INTEGER NOT NULL,
    covariance VARCHAR,
    shrinkage DOUBLE,
    tolerance DOUBLE,
    mean DOUBLE,
    sigma DOUBLE,
    var DOUBLE,
    settings JSON NOT NULL
);
COMMENT ON TABLE portfolio_rebalances IS 'One row per portfolio and rebalance.';
COMMENT ON COLUMN portfolio_rebalances.portfolio IS 'The portfolio''s name.';
COMMENT ON COLUMN portfolio_rebalances.as_of IS 'The close on which it was decided.';
COMMENT ON COLUMN portfolio_rebalances.status IS 'ok; fallback where `notes` names one; or infeasible, and the holdings stayed as they were.';
COMMENT ON COLUMN portfolio_rebalances.notes IS 'Each fallback taken, or the constraints that could not all hold.';
COMMENT ON COLUMN portfolio_rebalances.value_idr IS 'The portfolio''s value at that close.';
COMMENT ON COLUMN portfolio_rebalances.stocks IS 'Stocks in the universe.';
COMMENT ON COLUMN portfolio_rebalances.covariance IS 'The covariance used: shrunk, capm, apt or diagonal.';
COMMENT ON COLUMN portfolio_rebalances.shrinkage IS 'The weight of the average correlation in a shrunk covariance.';
COMMENT ON COLUMN portfolio_rebalances.tolerance IS 'The risk tolerance of the chosen weights. 0 is minimum VaR.';
COMMENT ON COLUMN portfolio_rebalances.mean IS 'Their mean return a day over the holding period, net of trading costs.';
COMMENT ON COLUMN portfolio_rebalances.sigma IS 'Their one-day standard deviation.';
COMMENT ON COLUMN portfolio_rebalances.var IS 'Their one-day normal VaR, as the optimiser saw it. The calibrated figure is in portfolio_history.';
COMMENT ON COLUMN portfolio_rebalances.settings IS 'The portfolio''s settings that day.';

CREATE TABLE portfolio_inputs (
    portfolio VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    ticker VARCHAR NOT NULL,
    role VARCHAR NOT NULL,
    sector VARCHAR,
    price_idr DOUBLE NOT NULL,
    average_volume DOUBLE,
    held_weight DOUBLE NOT NULL,
    mean DOUBLE NOT NULL,
    sigma DOUBLE NOT NULL,
    covariances DOUBLE[] NOT NULL
);
COMMENT ON TABLE portfolio_inputs IS 'One row per portfolio, rebalance and stock in its universe or held: what the optimiser was given.';
COMMENT ON COLUMN portfolio_inputs.portfolio IS 'The portfolio''s name.';
COMMENT ON COLUMN portfolio_inputs.as_of IS 'The close on which it was decided.';
COMMENT ON COLUMN portfolio_inputs.ticker IS 'The stock.';
COMMENT ON COLUMN portfolio_inputs.role IS 'universe; leaving (held, but no longer in the universe); or frozen (held, and not traded that day).';
COMMENT ON COLUMN portfolio_inputs.sector IS 'Its sector in the listings.';
COMMENT ON COLUMN portfolio_inputs.price_idr IS 'Its last close.';
COMMENT ON COLUMN portfolio_inputs.average_volume IS 'Shares traded a day over the last 20 trading days.';
COMMENT ON COLUMN portfolio_inputs.held_weight IS 'Its weight before the rebalance.';
COMMENT ON COLUMN portfolio_inputs.mean IS 'Its shrunk mean return a day over the holding period.';
COMMENT ON COLUMN portfolio_inputs.sigma IS 'Its one-day standard deviation.';
COMMENT ON COLUMN portfolio_inputs.covariances IS 'Its row of the covariance matrix, in the order of that rebalance''s tickers.';

CREATE TABLE portfolio_frontiers (
    portfolio VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    point INTEGER NOT NULL,
    tolerance DOUBLE NOT NULL,
    mean DOUBLE NOT NULL,
    sigma DOUBLE NOT NULL,
    var DOUBLE NOT NULL,
    chosen BOOLEAN NOT NULL
);
COMMENT ON TABLE portfolio_frontiers IS 'One row per portfolio, rebalance and point on its efficient frontier, under its constraints.';
COMMENT ON COLUMN portfolio_frontiers.portfolio IS 'The portfolio''s name.';
COMMENT ON COLUMN portfolio_frontiers.as_of IS 'The close on which it was decided.';
COMMENT ON COLUMN portfolio_frontiers.point IS 'From 1, by rising risk tolerance.';
COMMENT ON COLUMN portfolio_frontiers.tolerance IS 'The risk tolerance at which this point is optimal.';
COMMENT ON COLUMN portfolio_frontiers.mean IS 'The mean return a day, net of trading costs.';
COMMENT ON COLUMN portfolio_frontiers.sigma IS 'The one-day standard deviation.';
COMMENT ON COLUMN portfolio_frontiers.var IS 'The one-day normal VaR.';
COMMENT ON COLUMN portfolio_frontiers.chosen IS 'Whether the rebalance took this point.';

CREATE TABLE portfolio_weights (
    portfolio VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    ticker VARCHAR NOT NULL,
    weight DOUBLE NOT NULL,
    lots BIGINT NOT NULL
);
COMMENT ON TABLE portfolio_weights IS 'One row per portfolio, rebalance and stock to hold. What was then held is in portfolio_positions.';
COMMENT ON COLUMN portfolio_weights.portfolio IS 'The portfolio''s name.';
COMMENT ON COLUMN portfolio_weights.as_of IS 'The close on which it was decided.';
COMMENT ON COLUMN portfolio_weights.ticker IS 'The stock.';
COMMENT ON COLUMN portfolio_weights.weight IS 'The optimal weight. A rebalance''s weights sum to 1.';
COMMENT ON COLUMN portfolio_weights.lots IS 'Whole lots to hold once the orders are filled.';

-- Orders as they were decided. A corrected price changes how they are filled, never these rows.
CREATE TABLE internal.orders (
    portfolio VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    ticker VARCHAR NOT NULL,
    side VARCHAR NOT NULL,
    lots BIGINT NOT NULL,
    shares BIGINT NOT NULL, -- negative for a sale
    price_idr DOUBLE NOT NULL,
    fee_idr BIGINT NOT NULL
);

-- What became of each order on the next trading day, which is as_of here.
CREATE TABLE internal.fills (
    portfolio VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    ordered_on DATE NOT NULL,
    ticker VARCHAR NOT NULL,
    status VARCHAR NOT NULL,
    lots BIGINT NOT NULL,
    price_idr DOUBLE NOT NULL,
    fee_idr BIGINT NOT NULL
);

CREATE VIEW portfolio_orders AS
SELECT
    orders.portfolio, orders.as_of, orders.ticker, side,
    coalesce(fills.lots, orders.lots) AS lots,
    coalesce(fills.price_idr, orders.price_idr) AS price_idr,
    coalesce(fills.fee_idr, orders.fee_idr) AS fee_idr,
    coalesce(status, 'pending') AS status,
    fills.as_of AS filled_on,
    orders.lots AS ordered_lots,
    orders.price_idr AS ordered_price_idr
FROM internal.orders
LEFT JOIN internal.fills
    ON (fills.portfolio, ordered_on, fills.ticker) = (orders.portfolio, orders.as_of, orders.ticker)
WHERE fills.lots IS DISTINCT FROM 0;
COMMENT ON VIEW portfolio_orders IS 'One row per portfolio, rebalance and stock traded. Until the next close is in, lots, price and fee are those of the order.';
COMMENT ON COLUMN portfolio_orders.portfolio IS 'The portfolio''s name.';
COMMENT ON COLUMN portfolio_orders.as_of IS 'The close on which the order was decided.';
COMMENT ON COLUMN portfolio_orders.ticker IS 'The stock.';
COMMENT ON COLUMN portfolio_orders.side IS 'buy or sell.';
COMMENT ON COLUMN portfolio_orders.lots IS 'Lots traded.';
COMMENT ON COLUMN portfolio_orders.price_idr IS 'The price of a share: the next trading day''s close.';
COMMENT ON COLUMN portfolio_orders.fee_idr IS 'The fee. The day''s largest trade also carries the stamp duty.';
COMMENT ON COLUMN portfolio_orders.status IS 'pending, filled, or partial where cash or shares ran short.';
COMMENT ON COLUMN portfolio_orders.filled_on IS 'The day of the trade.';
COMMENT ON COLUMN portfolio_orders.ordered_lots IS 'Lots ordered, before any split on the day of the trade.';
COMMENT ON COLUMN portfolio_orders.ordered_price_idr IS 'The close on as_of.';

CREATE VIEW portfolio_lapsed_orders AS
SELECT orders.portfolio, orders.as_of, orders.ticker, side, orders.lots, status AS reason
FROM internal.orders
JOIN internal.fills
    ON (fills.portfolio, ordered_on, fills.ticker) = (orders.portfolio, orders.as_of, orders.ticker)
WHERE fills.lots = 0;
COMMENT ON VIEW portfolio_lapsed_orders IS 'One row per order of which nothing traded. It is not carried to another day.';
COMMENT ON COLUMN portfolio_lapsed_orders.portfolio IS 'The portfolio''s name.';
COMMENT ON COLUMN portfolio_lapsed_orders.as_of IS 'The close on which the order was decided.';
COMMENT ON COLUMN portfolio_lapsed_orders.ticker IS 'The stock.';
COMMENT ON COLUMN portfolio_lapsed_orders.side IS 'buy or sell.';
COMMENT ON COLUMN portfolio_lapsed_orders.lots IS 'Lots ordered.';
COMMENT ON COLUMN portfolio_lapsed_orders.reason IS 'suspended (no trades that day), locked (at its price limit), no_cash or no_shares.';

CREATE TABLE portfolio_ledger (
    portfolio VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    value_idr BIGINT NOT NULL,
    cash_idr BIGINT NOT NULL,
    stocks_idr BIGINT NOT NULL,
    flow_idr BIGINT NOT NULL,
    bought_idr BIGINT NOT NULL,
    sold_idr BIGINT NOT NULL,
    fees_idr BIGINT NOT NULL,
    dividends_idr BIGINT NOT NULL,
    in_lieu_idr BIGINT NOT NULL,
    gain_idr BIGINT NOT NULL,
    log_return DOUBLE
);
COMMENT ON TABLE portfolio_ledger IS 'One row per portfolio and trading day. Cash moves by flow - bought + sold - fees + dividends + in_lieu, and value by flow + gain - fees + dividends.';
COMMENT ON COLUMN portfolio_ledger.portfolio IS 'The portfolio''s name.';
COMMENT ON COLUMN portfolio_ledger.as_of IS 'The trading day.';
COMMENT ON COLUMN portfolio_ledger.value_idr IS 'Cash plus stocks at the close.';
COMMENT ON COLUMN portfolio_ledger.cash_idr IS 'Cash, counting trades on the day that they are made.';
COMMENT ON COLUMN portfolio_ledger.stocks_idr IS 'The sum of portfolio_positions.';
COMMENT ON COLUMN portfolio_ledger.flow_idr IS 'Money put in: the capital, or the change in value when new holdings were read.';
COMMENT ON COLUMN portfolio_ledger.bought_idr IS 'Paid for stocks, before fees. A user''s new holdings count as traded at the close.';
COMMENT ON COLUMN portfolio_ledger.sold_idr IS 'Received for stocks, before fees.';
COMMENT ON COLUMN portfolio_ledger.fees_idr IS 'Fees and stamp duty.';
COMMENT ON COLUMN portfolio_ledger.dividends_idr IS 'Dividends, before tax, on their ex-date.';
COMMENT ON COLUMN portfolio_ledger.in_lieu_idr IS 'Cash for the part of a lot left over by a split or rights issue.';
COMMENT ON COLUMN portfolio_ledger.gain_idr IS 'The gain from price changes.';
COMMENT ON COLUMN portfolio_ledger.log_return IS 'The day''s return after fees, without the flow. NULL on the first day.';

CREATE TABLE portfolio_positions (
    portfolio VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    ticker VARCHAR NOT NULL,
    shares BIGINT NOT NULL,
    price_idr DOUBLE NOT NULL,
    price_date DATE,
    value_idr BIGINT NOT NULL,
    weight DOUBLE NOT NULL,
    days_to_sell DOUBLE
);
COMMENT ON TABLE portfolio_positions IS 'One row per portfolio, trading day and stock held at the close.';
COMMENT ON COLUMN portfolio_positions.portfolio IS 'The portfolio''s name.';
COMMENT ON COLUMN portfolio_positions.as_of IS 'The trading day.';
COMMENT ON COLUMN portfolio_positions.ticker IS 'The stock.';
COMMENT ON COLUMN portfolio_positions.shares IS 'Shares held.';
COMMENT ON COLUMN portfolio_positions.price_idr IS 'Its last close.';
COMMENT ON COLUMN portfolio_positions.price_date IS 'The last day on which it traded. NULL where the price is the user''s own.';
COMMENT ON COLUMN portfolio_positions.value_idr IS 'Shares times price.';
COMMENT ON COLUMN portfolio_positions.weight IS 'Its share of the portfolio''s value, cash included.';
COMMENT ON COLUMN portfolio_positions.days_to_sell IS 'Trading days to sell it at volume_share_to_sell of its average volume. NULL where no volume is known in the last 20 days.';

CREATE TABLE internal.portfolio_risk (
    portfolio VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    confidence DECIMAL(5, 4) NOT NULL,
    sigma DOUBLE,
    var DOUBLE,
    mvar DOUBLE,
    es DOUBLE,
    var_limit_idr BIGINT,
    status VARCHAR NOT NULL,
    reason VARCHAR
);

CREATE TABLE internal.risk_shares (
    portfolio VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    ticker VARCHAR NOT NULL,
    weight DOUBLE NOT NULL,
    share DOUBLE NOT NULL
);

CREATE VIEW portfolio_history AS
WITH days AS (
    SELECT
        portfolio, as_of, value_idr, cash_idr,
        lead(as_of) OVER later AS realized_date,
        lead(log_return) OVER later AS realized_return
    FROM portfolio_ledger
    WINDOW later AS (PARTITION BY portfolio ORDER BY as_of)
)
SELECT
    portfolio, as_of, confidence, value_idr, cash_idr, sigma, var, mvar, es,
    (value_idr * (1 - exp(-var)))::BIGINT AS var_idr,
    (value_idr * (1 - exp(-mvar)))::BIGINT AS mvar_idr,
    (value_idr * (1 - exp(-es)))::BIGINT AS es_idr,
    var_limit_idr, status, reason, realized_date, realized_return,
    realized_return < -var AS breach
FROM internal.portfolio_risk JOIN days USING (portfolio, as_of);
COMMENT ON VIEW portfolio_history IS 'One row per portfolio, trading day and confidence: the calibrated risk of that close''s holdings over the next trading day.';
COMMENT ON COLUMN portfolio_history.portfolio IS 'The portfolio''s name.';
COMMENT ON COLUMN portfolio_history.as_of IS 'The trading day.';
COMMENT ON COLUMN portfolio_history.confidence IS 'The confidence level.';
COMMENT ON COLUMN portfolio_history.value_idr IS 'The value at the close.';
COMMENT ON COLUMN portfolio_history.cash_idr IS 'The cash in it.';
COMMENT ON COLUMN portfolio_history.sigma IS 'The standard deviation of the next day''s log return.';
COMMENT ON COLUMN portfolio_history.var IS 'Value at risk, as a loss on the log-return scale.';
COMMENT ON COLUMN portfolio_history.mvar IS 'Modified (Cornish-Fisher) value at risk.';
COMMENT ON COLUMN portfolio_history.es IS 'Expected shortfall.';
COMMENT ON COLUMN portfolio_history.var_idr IS 'The VaR in rupiah: value times 1 - exp(-var).';
COMMENT ON COLUMN portfolio_history.mvar_idr IS 'The MVaR in rupiah.';
COMMENT ON COLUMN portfolio_history.es_idr IS 'The expected shortfall in rupiah.';
COMMENT ON COLUMN portfolio_history.var_limit_idr IS 'The tighter of the VaR limits in force. NULL without one, and at other levels than the portfolio''s confidence.';
COMMENT ON COLUMN portfolio_history.status IS 'ok, fallback or short_history, as for a stock. pro_forma: only cash so far, and the figures are those of the first orders. cash: only cash, and no figures.';
COMMENT ON COLUMN portfolio_history.reason IS 'What was done, where the status is not ok.';
COMMENT ON COLUMN portfolio_history.realized_date IS 'The next trading day. NULL until it is in.';
COMMENT ON COLUMN portfolio_history.realized_return IS 'The portfolio''s log return on that day, after fees.';
COMMENT ON COLUMN portfolio_history.breach IS 'Whether that loss exceeded the VaR.';

CREATE VIEW portfolio_contributions AS
SELECT
    portfolio, as_of, confidence, ticker, coalesce(sector, 'Unknown') AS sector, weight, share,
    share * var AS var, share * es AS es, share * var_idr AS var_idr, share * es_idr AS es_idr
FROM internal.risk_shares
JOIN portfolio_history USING (portfolio, as_of)
LEFT JOIN listings USING (ticker);
COMMENT ON VIEW portfolio_contributions IS 'One row per portfolio, trading day, confidence and stock. The parts sum to the figures in portfolio_history.';
COMMENT ON COLUMN portfolio_contributions.portfolio IS 'The portfolio''s name.';
COMMENT ON COLUMN portfolio_contributions.as_of IS 'The trading day.';
COMMENT ON COLUMN portfolio_contributions.confidence IS 'The confidence level.';
COMMENT ON COLUMN portfolio_contributions.ticker IS 'The stock.';
COMMENT ON COLUMN portfolio_contributions.sector IS 'Its sector in the listings, or Unknown.';
COMMENT ON COLUMN portfolio_contributions.weight IS 'Its share of the portfolio''s value.';
COMMENT ON COLUMN portfolio_contributions.share IS 'Its share of the portfolio''s risk. Shares sum to 1; a hedge has a negative one.';
COMMENT ON COLUMN portfolio_contributions.var IS 'Its part of the portfolio''s VaR.';
COMMENT ON COLUMN portfolio_contributions.es IS 'Its part of the expected shortfall.';
COMMENT ON COLUMN portfolio_contributions.var_idr IS 'Its part of the VaR in rupiah.';
COMMENT ON COLUMN portfolio_contributions.es_idr IS 'Its part of the expected shortfall in rupiah.';

CREATE VIEW portfolio_sector_contributions AS
SELECT
    portfolio, as_of, confidence, sector, sum(weight) AS weight, sum(share) AS share,
    sum(var) AS var, sum(es) AS es, sum(var_idr) AS var_idr, sum(es_idr) AS es_idr
FROM portfolio_contributions
GROUP BY ALL;
COMMENT ON VIEW portfolio_sector_contributions IS 'portfolio_contributions, summed by sector.';
COMMENT ON COLUMN portfolio_sector_contributions.portfolio IS 'The portfolio''s name.';
COMMENT ON COLUMN portfolio_sector_contributions.as_of IS 'The trading day.';
COMMENT ON COLUMN portfolio_sector_contributions.confidence IS 'The confidence level.';
COMMENT ON COLUMN portfolio_sector_contributions.sector IS 'The sector in the listings, or Unknown.';
COMMENT ON COLUMN portfolio_sector_contributions.weight IS 'Its share of the portfolio''s value.';
COMMENT ON COLUMN portfolio_sector_contributions.share IS 'Its share of the portfolio''s risk. Shares sum to 1; a hedge has a negative one.';
COMMENT ON COLUMN portfolio_sector_contributions.var IS 'Its part of the portfolio''s VaR.';
COMMENT ON COLUMN portfolio_sector_contributions.es IS 'Its part of the expected shortfall.';
COMMENT ON COLUMN portfolio_sector_contributions.var_idr IS 'Its part of the VaR in rupiah.';
COMMENT ON COLUMN portfolio_sector_contributions.es_idr IS 'Its part of the expected shortfall in rupiah.';

CREATE TABLE portfolio_stress (
    portfolio VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    scenario VARCHAR NOT NULL,
    first_date DATE,
    last_date DATE,
    loss DOUBLE NOT NULL,
    loss_idr BIGINT NOT NULL
);
COMMENT ON TABLE portfolio_stress IS 'One row per portfolio, trading day and scenario: what that close''s holdings would lose.';
COMMENT ON COLUMN portfolio_stress.portfolio IS 'The portfolio''s name.';
COMMENT ON COLUMN portfolio_stress.as_of IS 'The trading day.';
COMMENT ON COLUMN portfolio_stress.scenario IS 'worst_day, worst_ten_days, or a factor and its shock, as in IHSG -10%.';
COMMENT ON COLUMN portfolio_stress.first_date IS 'The first day of the period replayed. NULL for a shock.';
COMMENT ON COLUMN portfolio_stress.last_date IS 'Its last day.';
COMMENT ON COLUMN portfolio_stress.loss IS 'The loss on the log-return scale. A gain is negative.';
COMMENT ON COLUMN portfolio_stress.loss_idr IS 'The loss in rupiah.';

CREATE TABLE portfolio_backtests (
    portfolio VARCHAR NOT NULL,
    measure VARCHAR NOT NULL,
    confidence DECIMAL(5, 4) NOT NULL,
    first_as_of DATE,
    last_as_of DATE,
    observations INTEGER NOT NULL,
    breaches INTEGER NOT NULL,
    expected_breaches DOUBLE,
    lopez DOUBLE,
    qps DOUBLE,
    qps_correct DOUBLE,
    pinball DOUBLE,
    kupiec_p DOUBLE,
    independence_p DOUBLE,
    conditional_coverage_p DOUBLE,
    dynamic_quantile_p DOUBLE,
    duration_p DOUBLE,
    es_ratio DOUBLE,
    es_p DOUBLE,
    traffic_light VARCHAR
);
COMMENT ON TABLE portfolio_backtests IS 'One row per portfolio, measure and confidence: the statistics of `backtests`, over the days whose status is ok or fallback.';
COMMENT ON COLUMN portfolio_backtests.portfolio IS 'The portfolio''s name.';
COMMENT ON COLUMN portfolio_backtests.measure IS 'var or mvar.';
COMMENT ON COLUMN portfolio_backtests.confidence IS 'The confidence level.';
COMMENT ON COLUMN portfolio_backtests.first_as_of IS 'The first forecast scored.';
COMMENT ON COLUMN portfolio_backtests.last_as_of IS 'The last.';
COMMENT ON COLUMN portfolio_backtests.observations IS 'Forecasts whose outcome is known.';
COMMENT ON COLUMN portfolio_backtests.breaches IS 'Losses beyond the forecast.';
COMMENT ON COLUMN portfolio_backtests.expected_breaches IS 'The number that a correct model has on average.';
COMMENT ON COLUMN portfolio_backtests.lopez IS 'The Lopez score.';
COMMENT ON COLUMN portfolio_backtests.qps IS 'The quadratic probability score.';
COMMENT ON COLUMN portfolio_backtests.qps_correct IS 'Its value for a correct model.';
COMMENT ON COLUMN portfolio_backtests.pinball IS 'The mean pinball loss. Lower is better.';
COMMENT ON COLUMN portfolio_backtests.kupiec_p IS 'The p-value of Kupiec''s test of the number of breaches.';
COMMENT ON COLUMN portfolio_backtests.independence_p IS 'That of Christoffersen''s test of their independence.';
COMMENT ON COLUMN portfolio_backtests.conditional_coverage_p IS 'That of both together.';
COMMENT ON COLUMN portfolio_backtests.dynamic_quantile_p IS 'That of the dynamic quantile test.';
COMMENT ON COLUMN portfolio_backtests.duration_p IS 'That of the test of the time between breaches.';
COMMENT ON COLUMN portfolio_backtests.es_ratio IS 'Losses on breaches over their expected shortfall. 1 is right.';
COMMENT ON COLUMN portfolio_backtests.es_p IS 'The p-value of the test of expected shortfall.';
COMMENT ON COLUMN portfolio_backtests.traffic_light IS 'The Basel zone: green, yellow or red.';

CREATE VIEW portfolio_qps_history AS
WITH outcomes AS (
    SELECT portfolio, measure, realized_date AS as_of, confidence, -realized_return - forecast AS excess
    FROM portfolio_history UNPIVOT (forecast FOR measure IN (var, mvar))
    WHERE realized_return IS NOT NULL AND status IN ('ok', 'fallback')
)
SELECT
    portfolio, measure, as_of, confidence,
    count(*) OVER recent AS observations,
    count(*) FILTER (excess > 0) OVER recent AS breaches,
    2 * avg((CASE WHEN excess > 0 THEN 1 + excess ** 2 ELSE 0 END - (1 - confidence)) ** 2) OVER recent AS qps,
    2 * confidence::DOUBLE * (1 - confidence) AS qps_correct
FROM outcomes
WINDOW recent AS (PARTITION BY portfolio, measure, confidence ORDER BY as_of ROWS 249 PRECEDING);
COMMENT ON VIEW portfolio_qps_history IS 'One row per portfolio, measure, day and confidence: the score of the last 250 forecasts whose outcome was known that day.';
COMMENT ON COLUMN portfolio_qps_history.portfolio IS 'The portfolio''s name.';
COMMENT ON COLUMN portfolio_qps_history.measure IS 'var or mvar.';
COMMENT ON COLUMN portfolio_qps_history.as_of IS 'The day of the newest outcome.';
COMMENT ON COLUMN portfolio_qps_history.confidence IS 'The confidence level.';
COMMENT ON COLUMN portfolio_qps_history.observations IS 'Forecasts scored.';
COMMENT ON COLUMN portfolio_qps_history.breaches IS 'Losses beyond the forecast.';
COMMENT ON COLUMN portfolio_qps_history.qps IS 'The quadratic probability score.';
COMMENT ON COLUMN portfolio_qps_history.qps_correct IS 'Its value for a correct model.';

CREATE TABLE internal.equal_weights (
    portfolio VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    log_return DOUBLE,
    turnover DOUBLE NOT NULL,
    cost DOUBLE NOT NULL
);

CREATE VIEW portfolio_growth AS
WITH days AS (
    SELECT
        portfolio, 'portfolio' AS series, as_of, log_return,
        sold_idr / nullif(value_idr + fees_idr, 0) AS turnover,
        fees_idr / nullif(value_idr + fees_idr, 0) AS cost
    FROM portfolio_ledger
    UNION ALL
    SELECT portfolio, 'equal_weights', as_of, log_return, turnover, cost FROM internal.equal_weights
    UNION ALL
    SELECT
        portfolio, name, as_of,
        ln(value / lag(value) OVER (PARTITION BY portfolio ORDER BY as_of)), 0, 0
    FROM portfolio_ledger JOIN factors ON date = as_of AND name = 'IHSG'
), grown AS (
    SELECT *, exp(sum(coalesce(log_return, 0)) OVER (PARTITION BY portfolio, series ORDER BY as_of)) AS growth
    FROM days
), starts AS (
    SELECT portfolio, arg_min(value_idr, as_of) AS capital FROM portfolio_ledger GROUP BY ALL
)
SELECT
    portfolio, series, as_of, log_return, growth, (capital * growth)::BIGINT AS value_idr,
    1 - growth / max(growth) OVER (PARTITION BY portfolio, series ORDER BY as_of) AS drawdown,
    turnover, cost
FROM grown JOIN starts USING (portfolio);
COMMENT ON VIEW portfolio_growth IS 'One row per portfolio, series and trading day: the portfolio beside its benchmarks.';
COMMENT ON COLUMN portfolio_growth.portfolio IS 'The portfolio''s name.';
COMMENT ON COLUMN portfolio_growth.series IS 'portfolio; equal_weights (the same universe, dates and fees); or IHSG (without dividends or fees).';
COMMENT ON COLUMN portfolio_growth.as_of IS 'The trading day.';
COMMENT ON COLUMN portfolio_growth.log_return IS 'The day''s return, after fees.';
COMMENT ON COLUMN portfolio_growth.growth IS 'What 1 on the first day has become.';
COMMENT ON COLUMN portfolio_growth.value_idr IS 'What the portfolio''s first value has become, with no money put in or taken out.';
COMMENT ON COLUMN portfolio_growth.drawdown IS 'The fall from the highest value so far, as a fraction of it.';
COMMENT ON COLUMN portfolio_growth.turnover IS 'The share of the value sold that day.';
COMMENT ON COLUMN portfolio_growth.cost IS 'The share of the value paid in fees that day.';

CREATE MACRO internal.performance_until(day) AS TABLE
WITH totals AS (
    SELECT
        portfolio, series, min(as_of) AS first_as_of, max(as_of) AS last_as_of,
        arg_max(growth, as_of) AS growth, stddev_samp(log_return) AS sigma,
        max(drawdown) AS max_drawdown, sum(turnover) AS turnover, sum(cost) AS cost,
        CASE WHEN count(log_return) >= 20 THEN count(log_return) / 240 END AS years
    FROM portfolio_growth
    WHERE as_of <= day::DATE
    GROUP BY ALL
)
SELECT
    portfolio, series, first_as_of, last_as_of,
    growth - 1 AS total_return,
    growth ** (1 / years) - 1 AS annual_return,
    CASE WHEN years > 0 THEN sigma * sqrt(240) END AS annual_volatility,
    max_drawdown,
    turnover / years AS annual_turnover,
    cost / years AS annual_cost
FROM totals;

CREATE VIEW portfolio_performance AS
FROM internal.performance_until('9999-12-31');
COMMENT ON VIEW portfolio_performance IS 'One row per portfolio and series of portfolio_growth, over all its days. A year has 240 trading days; yearly figures need 20 days.';
COMMENT ON COLUMN portfolio_performance.portfolio IS 'The portfolio''s name.';
COMMENT ON COLUMN portfolio_performance.series IS 'portfolio, equal_weights or IHSG.';
COMMENT ON COLUMN portfolio_performance.first_as_of IS 'The series'' first day.';
COMMENT ON COLUMN portfolio_performance.last_as_of IS 'Its last day.';
COMMENT ON COLUMN portfolio_performance.total_return IS 'The simple return over those days, after fees.';
COMMENT ON COLUMN portfolio_performance.annual_return IS 'The same, compounded to a year.';
COMMENT ON COLUMN portfolio_performance.annual_volatility IS 'The standard deviation of log returns, scaled to a year.';
COMMENT ON COLUMN portfolio_performance.max_drawdown IS 'The largest fall from an earlier high, as a fraction of it.';
COMMENT ON COLUMN portfolio_performance.annual_turnover IS 'The value sold in a year, as a multiple of the portfolio.';
COMMENT ON COLUMN portfolio_performance.annual_cost IS 'The fees of a year, as a fraction of the portfolio.';

CREATE TABLE superseded_portfolio_rows (
    portfolio VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    kind VARCHAR NOT NULL,
    content JSON NOT NULL,
    superseded_by VARCHAR NOT NULL
);
COMMENT ON TABLE superseded_portfolio_rows IS 'One row per portfolio row that a correction, new settings or a replay changed or removed.';
COMMENT ON COLUMN superseded_portfolio_rows.portfolio IS 'The portfolio''s name.';
COMMENT ON COLUMN superseded_portfolio_rows.as_of IS 'The day that the row was about.';
COMMENT ON COLUMN superseded_portfolio_rows.kind IS 'holdings, rebalances, inputs, frontiers, weights, orders, fills, ledger, positions, risk, risk_shares or stress.';
COMMENT ON COLUMN superseded_portfolio_rows.content IS 'The row as it was.';
COMMENT ON COLUMN superseded_portfolio_rows.superseded_by IS 'The run that replaced it.';

-- A hash of what each day of a ledger was worked out from. A run values the ledger again from the
-- first day that differs.
CREATE TABLE internal.portfolio_digests (
    portfolio VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    digest UBIGINT NOT NULL
);
