INSERT INTO model_fits BY NAME
SELECT ticker, model, as_of, specification, parameters, loglikelihood, fingerprint, $run_id AS run_id
FROM days;
