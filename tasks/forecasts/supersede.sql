-- Moves outdated figures to where they stay queryable.
INSERT INTO superseded_forecasts BY NAME
SELECT
    ticker, model, as_of, confidence, 1 AS horizon_days, mean, sigma, var, mvar, es, status, run_id,
    $run_id AS superseded_by
FROM var_history JOIN outdated USING (ticker, model)
WHERE as_of >= outdated_from;

INSERT INTO superseded_forecasts BY NAME
SELECT
    ticker, model, as_of, confidence, 10 AS horizon_days, var, es, status, run_id,
    $run_id AS superseded_by
FROM ten_day_history JOIN outdated USING (ticker, model)
WHERE as_of >= outdated_from;

DELETE FROM var_history AS stored USING outdated
WHERE stored.ticker = outdated.ticker AND stored.model = outdated.model AND as_of >= outdated_from;

DELETE FROM ten_day_history AS stored USING outdated
WHERE stored.ticker = outdated.ticker AND stored.model = outdated.model AND as_of >= outdated_from;

DELETE FROM model_fits AS stored USING outdated
WHERE stored.ticker = outdated.ticker AND stored.model = outdated.model AND as_of >= outdated_from;

DELETE FROM limit_history AS stored USING outdated
WHERE stored.ticker = outdated.ticker AND outdated.model = 'calibrated' AND as_of >= outdated_from;
