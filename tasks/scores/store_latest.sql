DELETE FROM internal.halt_limits;
INSERT INTO internal.halt_limits BY NAME SELECT * EXCLUDE (resumed) FROM halts;

-- All of it, because a new day for one stock makes the others a day staler.
DELETE FROM latest_risk;
INSERT INTO latest_risk BY NAME FROM risk_on('9999-12-31') ORDER BY model, confidence, ticker;
