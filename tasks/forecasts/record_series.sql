DELETE FROM internal.forecast_series AS stored USING series
WHERE stored.ticker = series.ticker AND stored.model = series.model;

INSERT INTO internal.forecast_series BY NAME
SELECT * EXCLUDE (outdated_from) FROM series WHERE days > 0;
