INSERT INTO internal.replaced_quotes BY NAME
SELECT * FROM internal.quotes SEMI JOIN replaced USING (ticker, date, kind, basis)
WHERE date >= $replaced_from;

DELETE FROM internal.quotes USING replaced
WHERE quotes.ticker = replaced.ticker AND quotes.date = replaced.date
    AND quotes.kind = replaced.kind AND quotes.basis = replaced.basis
    AND quotes.date >= $replaced_from;

INSERT INTO internal.quotes BY NAME SELECT * FROM news;
