INSERT INTO internal.stale_returns
SELECT unnest([ticker, newest]), DATE '0001-01-01'
FROM ((FROM new EXCEPT FROM internal.renames) UNION (FROM internal.renames EXCEPT FROM new));

DELETE FROM internal.renames;

INSERT INTO internal.renames BY NAME SELECT * FROM new;

INSERT INTO internal.stale_returns
WITH codes AS (SELECT newest, unnest([ticker, newest]) AS ticker FROM new)
SELECT codes.ticker, min(since)
FROM codes
JOIN (SELECT newest, since FROM codes JOIN internal.stale_returns USING (ticker)) USING (newest)
GROUP BY codes.ticker;
