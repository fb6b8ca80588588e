INSERT INTO internal.stale_returns
WITH stored AS (
    FROM internal.market_days WHERE date >= $since
), changes AS (
    (FROM verdicts EXCEPT FROM stored) UNION (FROM stored EXCEPT FROM verdicts)
), days AS (
    SELECT date FROM changes UNION SELECT last_date FROM changes WHERE verdict = 'contradicts'
)
SELECT ticker, min(date) FROM internal.quotes SEMI JOIN days USING (date)
WHERE kind = 'exchange' GROUP BY ticker;

DELETE FROM internal.market_days WHERE date >= $since;

INSERT INTO internal.market_days BY NAME SELECT * FROM verdicts ORDER BY date;
