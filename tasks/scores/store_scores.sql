DELETE FROM backtests WHERE ticker IN (SELECT ticker FROM internal.forecast_changes);
INSERT INTO backtests BY NAME
SELECT *, internal.verdict(breaches, observations, 1 - confidence) AS verdict FROM one_day;

DELETE FROM ten_day_backtests WHERE ticker IN (SELECT ticker FROM internal.forecast_changes);
INSERT INTO ten_day_backtests BY NAME
SELECT *, internal.verdict(breaches, observations, 1 - confidence) AS verdict FROM ten_day;

DELETE FROM internal.halt_limits;
INSERT INTO internal.halt_limits BY NAME FROM halts;

-- All of it, because a new day for one stock makes the others a day staler.
DELETE FROM latest_risk;
INSERT INTO latest_risk BY NAME FROM risk_on('9999-12-31') ORDER BY model, confidence, ticker;

DELETE FROM internal.forecast_changes;
