CREATE TABLE factor_forecasts (
    name VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    mean DOUBLE NOT NULL,
    sigma DOUBLE NOT NULL,
    status VARCHAR NOT NULL,
    specification VARCHAR NOT NULL,
    parameters MAP(VARCHAR, DOUBLE) NOT NULL,
    loglikelihood DOUBLE,
    gph_d DOUBLE,
    gph_p DOUBLE,
    fingerprint UBIGINT NOT NULL,
    run_id VARCHAR NOT NULL
);
COMMENT ON TABLE factor_forecasts IS 'Each factor''s own model and forecast: one row per factor and day on which a new value became known.';
COMMENT ON COLUMN factor_forecasts.name IS 'The factor.';
COMMENT ON COLUMN factor_forecasts.as_of IS 'The known_on of the last value in the estimation window.';
COMMENT ON COLUMN factor_forecasts.mean IS 'The forecast mean return up to the factor''s next value: a log return, or for a rate its change as a fraction.';
COMMENT ON COLUMN factor_forecasts.sigma IS 'The forecast standard deviation of that return.';
COMMENT ON COLUMN factor_forecasts.status IS 'ok; or the sample''s mean and deviation stood in, for a failed fit (fallback) or under 100 returns (short_history).';
COMMENT ON COLUMN factor_forecasts.specification IS 'The equation that gave the forecast, with its orders.';
COMMENT ON COLUMN factor_forecasts.parameters IS 'The estimates by name, as in parameters[''d''].';
COMMENT ON COLUMN factor_forecasts.loglikelihood IS 'The maximised log-likelihood; NULL unless status is ok.';
COMMENT ON COLUMN factor_forecasts.gph_d IS 'The GPH estimate of d on the day that month''s specification was chosen.';
COMMENT ON COLUMN factor_forecasts.gph_p IS 'Its p-value against d = 0. Below 0.05, the model has a fractional difference.';
COMMENT ON COLUMN factor_forecasts.fingerprint IS 'A hash of the data and settings behind the fit. When they change, the fit is made again.';
COMMENT ON COLUMN factor_forecasts.run_id IS 'The run that made the fit.';
