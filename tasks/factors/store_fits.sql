DELETE FROM factor_forecasts USING outdated
WHERE factor_forecasts.name = outdated.name AND factor_forecasts.as_of = outdated.as_of;

INSERT INTO factor_forecasts BY NAME
SELECT
    * EXCLUDE (parameter_names, parameter_values),
    map(parameter_names, parameter_values) AS parameters,
    $run_id AS run_id
FROM fits
ORDER BY name, as_of;
