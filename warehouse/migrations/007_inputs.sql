-- What each file gave is kept by its source, so that it can be withdrawn.

ALTER TABLE internal.quotes ADD COLUMN trades DOUBLE;
ALTER TABLE internal.quotes ADD COLUMN bid DOUBLE;
ALTER TABLE internal.quotes ADD COLUMN offer DOUBLE;
ALTER TABLE internal.quotes ADD COLUMN listed_shares DOUBLE;
ALTER TABLE internal.quotes ADD COLUMN index_shares DOUBLE;

ALTER TABLE internal.rejections ADD COLUMN trades DOUBLE;
ALTER TABLE internal.rejections ADD COLUMN bid DOUBLE;
ALTER TABLE internal.rejections ADD COLUMN offer DOUBLE;
ALTER TABLE internal.rejections ADD COLUMN listed_shares DOUBLE;
ALTER TABLE internal.rejections ADD COLUMN index_shares DOUBLE;

-- Rows of internal.quotes that a later source has replaced.
CREATE TABLE internal.replaced_quotes AS FROM internal.quotes LIMIT 0;

-- Rows that a source gave when the same values were already stored. Bit i of `given` is set where
-- it had a value in column i of schemas.quotes.VALUES.
CREATE TABLE internal.repeated_quotes (
    ticker VARCHAR NOT NULL,
    date DATE NOT NULL,
    kind VARCHAR NOT NULL,
    basis INTEGER NOT NULL,
    given INTEGER NOT NULL,
    source_id INTEGER NOT NULL,
    source_row BIGINT NOT NULL
);

-- Every source that gave a row which was rejected at the door. internal.rejections has it once.
CREATE TABLE internal.given_rejections AS
SELECT id, source_id, source_row FROM internal.rejections WHERE NOT screened;

-- The events in force. kind is dividend, split, rename or delisting. date is the ex-date, the first
-- day under new_ticker, or the day of the delisting. share_ratio is the new shares for one old share
-- (splits only). adjusted: dividend_idr is on the basis after all later splits, and not as paid.
CREATE TABLE internal.events (
    ticker VARCHAR NOT NULL,
    date DATE NOT NULL,
    kind VARCHAR NOT NULL,
    share_ratio DOUBLE,
    dividend_idr DOUBLE,
    payment_date DATE,
    adjusted BOOLEAN NOT NULL DEFAULT false,
    new_ticker VARCHAR,
    released BOOLEAN NOT NULL DEFAULT false,
    source_id INTEGER NOT NULL,
    source_row BIGINT NOT NULL
);

-- The facts in force. fact is board, sector, business_group, sharia (true or false) or index (the
-- value is its name). Both dates are included, and NULL leaves that end open. Periods may overlap.
CREATE TABLE internal.facts (
    ticker VARCHAR NOT NULL,
    fact VARCHAR NOT NULL,
    value VARCHAR NOT NULL,
    first_date DATE,
    last_date DATE,
    source_id INTEGER NOT NULL,
    source_row BIGINT NOT NULL
);

-- Every row that a list has given. internal.events, internal.facts and listings follow from these.
-- complete: the row is one of all the members of its index on first_date.
CREATE TABLE internal.given_events AS FROM internal.events;
CREATE TABLE internal.given_facts AS SELECT *, false AS complete FROM internal.facts;
CREATE TABLE internal.given_listings AS SELECT * EXCLUDE (source) FROM listings;

INSERT INTO internal.given_facts BY NAME
SELECT *, false AS complete
FROM (SELECT ticker, board, sector, source_id, source_row FROM listings)
UNPIVOT (value FOR fact IN (board, sector));

INSERT INTO internal.facts BY NAME SELECT * EXCLUDE (complete) FROM internal.given_facts;

INSERT INTO internal.facts BY NAME
SELECT ticker, 'index' AS fact, 'LQ45' AS value, source_id, source_row FROM listings WHERE lq45;

-- For these sources, the rows that they replaced or repeated were not kept.
CREATE TABLE internal.untraced_sources AS SELECT source_id FROM sources;

CREATE TABLE withdrawals (
    source_id INTEGER,
    source VARCHAR NOT NULL,
    ticker VARCHAR,
    removed BIGINT NOT NULL,
    withdrawn_at TIMESTAMPTZ NOT NULL,
    run_id VARCHAR NOT NULL
);
COMMENT ON TABLE withdrawals IS 'One row per source, each time that `idxrisk withdraw` takes out rows of it. Its row in `sources` stays.';
COMMENT ON COLUMN withdrawals.source_id IS 'The ingest, in `sources`. NULL for a file of holdings or trades.';
COMMENT ON COLUMN withdrawals.source IS 'Its file or download.';
COMMENT ON COLUMN withdrawals.ticker IS 'The stock or factor whose rows were taken out. NULL where the whole source was.';
COMMENT ON COLUMN withdrawals.removed IS 'The number of rows taken out.';
COMMENT ON COLUMN withdrawals.withdrawn_at IS 'When that was done.';
COMMENT ON COLUMN withdrawals.run_id IS 'The run that did it.';
