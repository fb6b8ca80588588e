DELETE FROM backtests WHERE ticker IN (FROM scored);
INSERT INTO backtests BY NAME
SELECT *, internal.verdict(breaches, observations, 1 - confidence) AS verdict FROM one_day;

DELETE FROM ten_day_backtests WHERE ticker IN (FROM scored);
INSERT INTO ten_day_backtests BY NAME
SELECT *, internal.verdict(breaches, observations, 1 - confidence) AS verdict FROM ten_day;
