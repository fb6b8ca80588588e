INSERT INTO var_history BY NAME
SELECT
    ticker, model, as_of, $confidence AS confidence,
    mean, sigma, var, mvar, es, mvar_method, status, reason,
    realized_date, realized_return, realized_return < -var AS breach,
    $run_id AS run_id
FROM figures JOIN outcomes USING (ticker, as_of)
ORDER BY model, ticker, as_of;

INSERT INTO ten_day_history BY NAME
SELECT
    ticker, model, as_of, $confidence AS confidence,
    ten_day_var AS var, ten_day_es AS es, status,
    ten_day_date AS realized_date, ten_day_return AS realized_return,
    ten_day_return < -ten_day_var AS breach,
    $run_id AS run_id
FROM figures JOIN outcomes USING (ticker, as_of)
WHERE ten_day_var IS NOT NULL AND ten_day_es IS NOT NULL
ORDER BY model, ticker, as_of;
