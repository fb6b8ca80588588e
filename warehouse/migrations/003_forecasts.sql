CREATE TABLE var_history (
    ticker VARCHAR NOT NULL,
    model VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    confidence DECIMAL(5, 4) NOT NULL,
    mean DOUBLE NOT NULL,
    sigma DOUBLE NOT NULL,
    var DOUBLE NOT NULL,
    mvar DOUBLE NOT NULL,
    es DOUBLE NOT NULL,
    mvar_method VARCHAR,
    status VARCHAR NOT NULL,
    reason VARCHAR,
    realized_date DATE,
    realized_return DOUBLE,
    breach BOOLEAN,
    run_id VARCHAR NOT NULL
);
COMMENT ON TABLE var_history IS 'One-day forecasts: one row per stock, model, as_of and confidence.';
COMMENT ON COLUMN var_history.ticker IS 'The exchange''s code for the stock.';
COMMENT ON COLUMN var_history.model IS 'The model''s name.';
COMMENT ON COLUMN var_history.as_of IS 'The traded day at whose close the forecast was made.';
COMMENT ON COLUMN var_history.confidence IS 'The confidence level, such as 0.99.';
COMMENT ON COLUMN var_history.mean IS 'The forecast mean log return.';
COMMENT ON COLUMN var_history.sigma IS 'The forecast standard deviation of the log return.';
COMMENT ON COLUMN var_history.var IS 'Value at risk: the loss, as a positive log return, exceeded with probability 1 - confidence.';
COMMENT ON COLUMN var_history.mvar IS 'Modified value at risk, which allows for skewness and kurtosis.';
COMMENT ON COLUMN var_history.es IS 'Expected shortfall: the mean loss beyond var.';
COMMENT ON COLUMN var_history.mvar_method IS 'How mvar was found: the Cornish-Fisher formula, or what replaced it where that is no quantile.';
COMMENT ON COLUMN var_history.status IS 'ok; fallback (a simpler model stood in); or short_history (under 250 returns: a cautious figure).';
COMMENT ON COLUMN var_history.reason IS 'What was done otherwise than the model specifies, and why.';
COMMENT ON COLUMN var_history.realized_date IS 'The stock''s next traded day; NULL until it is in.';
COMMENT ON COLUMN var_history.realized_return IS 'The log return on realized_date.';
COMMENT ON COLUMN var_history.breach IS 'Whether realized_return < -var.';
COMMENT ON COLUMN var_history.run_id IS 'The run that made the forecast.';

CREATE TABLE ten_day_history (
    ticker VARCHAR NOT NULL,
    model VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    confidence DECIMAL(5, 4) NOT NULL,
    var DOUBLE NOT NULL,
    es DOUBLE NOT NULL,
    status VARCHAR NOT NULL,
    realized_date DATE,
    realized_return DOUBLE,
    breach BOOLEAN,
    run_id VARCHAR NOT NULL
);
COMMENT ON TABLE ten_day_history IS 'Ten-day forecasts, by simulation: one row per stock, model, as_of and confidence.';
COMMENT ON COLUMN ten_day_history.ticker IS 'The exchange''s code for the stock.';
COMMENT ON COLUMN ten_day_history.model IS 'The model''s name.';
COMMENT ON COLUMN ten_day_history.as_of IS 'The traded day at whose close the forecast was made.';
COMMENT ON COLUMN ten_day_history.confidence IS 'The confidence level, such as 0.99.';
COMMENT ON COLUMN ten_day_history.var IS 'Value at risk over the stock''s next ten traded days, as a positive log return.';
COMMENT ON COLUMN ten_day_history.es IS 'The mean ten-day loss beyond var. It tends to be too low: see es_ratio in ten_day_backtests.';
COMMENT ON COLUMN ten_day_history.status IS 'The status of that day''s one-day forecast.';
COMMENT ON COLUMN ten_day_history.realized_date IS 'The tenth traded day after as_of; NULL until it is in.';
COMMENT ON COLUMN ten_day_history.realized_return IS 'The log return over those ten days.';
COMMENT ON COLUMN ten_day_history.breach IS 'Whether realized_return < -var. The periods of neighbouring rows overlap.';
COMMENT ON COLUMN ten_day_history.run_id IS 'The run that made the forecast.';

CREATE TABLE model_fits (
    ticker VARCHAR NOT NULL,
    model VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    specification VARCHAR NOT NULL,
    parameters MAP(VARCHAR, DOUBLE) NOT NULL,
    loglikelihood DOUBLE,
    fingerprint UBIGINT NOT NULL,
    run_id VARCHAR NOT NULL
);
COMMENT ON TABLE model_fits IS 'The fit behind each forecast: one row per stock, model and as_of.';
COMMENT ON COLUMN model_fits.ticker IS 'The exchange''s code for the stock.';
COMMENT ON COLUMN model_fits.model IS 'The model''s name.';
COMMENT ON COLUMN model_fits.as_of IS 'The last day of the estimation window.';
COMMENT ON COLUMN model_fits.specification IS 'The equation that gave the figures, with its orders and distribution.';
COMMENT ON COLUMN model_fits.parameters IS 'The estimates by name, as in parameters[''beta[1]''].';
COMMENT ON COLUMN model_fits.loglikelihood IS 'The maximised log-likelihood; NULL for a model that has none.';
COMMENT ON COLUMN model_fits.fingerprint IS 'A hash of the data and settings behind the fit. When they change, the fit is made again.';
COMMENT ON COLUMN model_fits.run_id IS 'The run that made the fit.';

CREATE TABLE superseded_forecasts (
    ticker VARCHAR NOT NULL,
    model VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    confidence DECIMAL(5, 4) NOT NULL,
    horizon_days INTEGER NOT NULL,
    mean DOUBLE,
    sigma DOUBLE,
    var DOUBLE NOT NULL,
    mvar DOUBLE,
    es DOUBLE NOT NULL,
    status VARCHAR NOT NULL,
    run_id VARCHAR NOT NULL,
    superseded_by VARCHAR NOT NULL
);
COMMENT ON TABLE superseded_forecasts IS 'Figures as they were reported before a corrected price or a changed setting replaced them.';
COMMENT ON COLUMN superseded_forecasts.ticker IS 'The exchange''s code for the stock.';
COMMENT ON COLUMN superseded_forecasts.model IS 'The model''s name.';
COMMENT ON COLUMN superseded_forecasts.as_of IS 'The traded day at whose close the forecast was made.';
COMMENT ON COLUMN superseded_forecasts.confidence IS 'The confidence level, such as 0.99.';
COMMENT ON COLUMN superseded_forecasts.horizon_days IS '1 for a row of var_history, 10 for one of ten_day_history.';
COMMENT ON COLUMN superseded_forecasts.mean IS 'The mean as reported; NULL for ten days.';
COMMENT ON COLUMN superseded_forecasts.sigma IS 'The standard deviation as reported; NULL for ten days.';
COMMENT ON COLUMN superseded_forecasts.var IS 'Value at risk as reported.';
COMMENT ON COLUMN superseded_forecasts.mvar IS 'Modified value at risk as reported; NULL for ten days.';
COMMENT ON COLUMN superseded_forecasts.es IS 'Expected shortfall as reported.';
COMMENT ON COLUMN superseded_forecasts.status IS 'The status as reported.';
COMMENT ON COLUMN superseded_forecasts.run_id IS 'The run that reported it.';
COMMENT ON COLUMN superseded_forecasts.superseded_by IS 'The run that replaced or withdrew it.';

-- One row per stock and model: the days that are stored, the fingerprint of the last, and what
-- the model needs to go on from it without starting the month again.
CREATE TABLE internal.forecast_series (
    ticker VARCHAR NOT NULL,
    model VARCHAR NOT NULL,
    first_as_of DATE NOT NULL,
    last_as_of DATE NOT NULL,
    days INTEGER NOT NULL,
    fingerprint UBIGINT NOT NULL,
    checkpoint BLOB
);

-- The series whose forecasts or outcomes have changed since they were last scored.
CREATE TABLE internal.forecast_changes (ticker VARCHAR NOT NULL, model VARCHAR NOT NULL);
