-- Puts the quotes of these tickers back as they were before `since_source`.
DELETE FROM internal.quotes AS stored USING touched
WHERE stored.ticker = touched.ticker AND source_id >= since_source;

DELETE FROM internal.replaced_quotes AS stored USING touched
WHERE stored.ticker = touched.ticker AND source_id >= since_source;

DELETE FROM internal.repeated_quotes AS stored USING touched
WHERE stored.ticker = touched.ticker AND source_id >= since_source;

CREATE OR REPLACE TEMP TABLE restored AS
SELECT max_by(replaced_quotes.rowid, source_id) AS stored_row
FROM internal.replaced_quotes
SEMI JOIN touched USING (ticker)
ANTI JOIN internal.quotes USING (ticker, date, kind, basis)
GROUP BY ticker, date, kind, basis;

INSERT INTO internal.quotes BY NAME
FROM internal.replaced_quotes WHERE rowid IN (FROM restored) ORDER BY ticker, date;

DELETE FROM internal.replaced_quotes WHERE rowid IN (FROM restored);

DROP TABLE restored;
