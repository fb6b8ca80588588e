-- The forecasts whose outcome came on one of the days, or is still to come.
WITH watched AS (
    FROM var_history
    WHERE model = $model AND confidence = $confidence
        AND model NOT IN (FROM internal.disabled_models)
        AND (realized_date >= $first_day OR as_of >= $first_day) AND as_of <= $last_day
        AND (len($tickers::VARCHAR[]) = 0 OR list_contains($tickers::VARCHAR[], ticker))
)
