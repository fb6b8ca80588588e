DELETE FROM internal.quotes USING replaced
WHERE quotes.ticker = replaced.ticker AND quotes.date = replaced.date
    AND quotes.kind = replaced.kind AND quotes.basis = replaced.basis;

INSERT INTO internal.quotes BY NAME SELECT * FROM news;

INSERT INTO internal.stale_returns BY NAME SELECT * FROM changes;
