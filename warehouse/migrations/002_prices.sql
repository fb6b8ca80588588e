-- What was read is kept as it came, in internal.quotes and internal.rejections. The public tables
-- are worked out from those and the settings, so a change of either can be applied afterwards.

CREATE TABLE sources (
    source_id INTEGER NOT NULL,
    source VARCHAR NOT NULL,
    kind VARCHAR NOT NULL,
    layout VARCHAR NOT NULL,
    sha256 VARCHAR,
    added BIGINT NOT NULL,
    changed BIGINT NOT NULL,
    unchanged BIGINT NOT NULL,
    quarantined BIGINT NOT NULL,
    placeholders BIGINT NOT NULL,
    ingested_at TIMESTAMPTZ NOT NULL,
    run_id VARCHAR NOT NULL
);
COMMENT ON TABLE sources IS 'One row per file or download, each time it is ingested. The five counts add up to its rows.';
COMMENT ON COLUMN sources.source_id IS 'Rises with each ingest. Stored rows carry it.';
COMMENT ON COLUMN sources.source IS 'The file''s path, or yahoo: and the symbol.';
COMMENT ON COLUMN sources.kind IS 'exchange, yahoo or other: what the precedence setting ranks.';
COMMENT ON COLUMN sources.layout IS 'The layout that was recognised.';
COMMENT ON COLUMN sources.sha256 IS 'The file''s checksum. NULL for a download.';
COMMENT ON COLUMN sources.added IS 'Rows that no source of this kind had given before.';
COMMENT ON COLUMN sources.changed IS 'Rows that replaced different values.';
COMMENT ON COLUMN sources.unchanged IS 'Rows that were already stored.';
COMMENT ON COLUMN sources.quarantined IS 'Rows rejected on their own, before any comparison with other days.';
COMMENT ON COLUMN sources.placeholders IS 'Rows that stand for a day without trading, and were not stored.';
COMMENT ON COLUMN sources.ingested_at IS 'When it was stored.';
COMMENT ON COLUMN sources.run_id IS 'The run that stored it.';

-- One row per stock or factor, day, kind of source and basis. A basis numbers the versions of a
-- history that differ by a constant factor, as downloads from before and after a split do.
CREATE TABLE internal.quotes (
    ticker VARCHAR NOT NULL,
    date DATE NOT NULL,
    kind VARCHAR NOT NULL,
    basis INTEGER NOT NULL,
    open DOUBLE,
    high DOUBLE,
    low DOUBLE,
    close DOUBLE NOT NULL,
    volume DOUBLE,
    previous DOUBLE,
    value_idr DOUBLE,
    dividend DOUBLE,
    split DOUBLE,
    released BOOLEAN NOT NULL,
    source_id INTEGER NOT NULL,
    source_row BIGINT NOT NULL
);

-- state is open, released or corrected. A screened row failed a comparison with the days before
-- it: it is also in internal.quotes, and is judged again whenever those days change.
CREATE TABLE internal.rejections (
    id VARCHAR NOT NULL,
    state VARCHAR NOT NULL,
    screened BOOLEAN NOT NULL,
    rule VARCHAR NOT NULL,
    cause VARCHAR NOT NULL,
    ticker VARCHAR,
    date DATE,
    kind VARCHAR NOT NULL,
    open DOUBLE,
    high DOUBLE,
    low DOUBLE,
    close DOUBLE,
    volume DOUBLE,
    previous DOUBLE,
    value_idr DOUBLE,
    dividend DOUBLE,
    split DOUBLE,
    text VARCHAR,
    source_id INTEGER NOT NULL,
    source_row BIGINT NOT NULL
);

-- The stocks and factors whose quotes changed since the public tables were worked out.
CREATE TABLE internal.stale_returns (ticker VARCHAR NOT NULL, since DATE NOT NULL);

-- settings: a digest of those under which the public tables were worked out. unaudited_since: the
-- first day changed since the last audit. audited: a digest of what else that audit depended on.
CREATE TABLE internal.price_state (settings VARCHAR, unaudited_since DATE, audited VARCHAR);
INSERT INTO internal.price_state VALUES (NULL, NULL, NULL);

CREATE TABLE prices (
    ticker VARCHAR NOT NULL,
    date DATE NOT NULL,
    open DOUBLE,
    high DOUBLE,
    low DOUBLE,
    close DOUBLE NOT NULL,
    volume DOUBLE,
    previous DOUBLE,
    value_idr DOUBLE,
    source VARCHAR,
    source_row BIGINT,
    source_id INTEGER
);
COMMENT ON TABLE prices IS 'One row per stock and day, as its best source gave it. Closes jump at splits: take returns from `returns`.';
COMMENT ON COLUMN prices.ticker IS 'The exchange''s code.';
COMMENT ON COLUMN prices.date IS 'The trading day.';
COMMENT ON COLUMN prices.open IS 'The opening price in rupiah. NULL where none was recorded.';
COMMENT ON COLUMN prices.high IS 'The highest price. NULL without trades.';
COMMENT ON COLUMN prices.low IS 'The lowest price. NULL without trades.';
COMMENT ON COLUMN prices.close IS 'The closing price.';
COMMENT ON COLUMN prices.volume IS 'Shares traded. 0 on a day without trades; NULL where the source has no volumes.';
COMMENT ON COLUMN prices.previous IS 'The price that the day''s return starts from, on the basis of this close. NULL where it is not known.';
COMMENT ON COLUMN prices.value_idr IS 'The value traded, as the source gave it, else close times volume.';
COMMENT ON COLUMN prices.source IS 'The file or download that the row came from.';
COMMENT ON COLUMN prices.source_row IS 'Its row there.';
COMMENT ON COLUMN prices.source_id IS 'That ingest, in `sources`.';

CREATE TABLE returns (
    ticker VARCHAR NOT NULL,
    date DATE NOT NULL,
    log_return DOUBLE NOT NULL,
    log_high DOUBLE,
    log_low DOUBLE,
    close DOUBLE NOT NULL,
    volume DOUBLE,
    value_idr DOUBLE
);
COMMENT ON TABLE returns IS 'One row per stock and day on which it traded.';
COMMENT ON COLUMN returns.ticker IS 'The exchange''s code.';
COMMENT ON COLUMN returns.date IS 'The trading day.';
COMMENT ON COLUMN returns.log_return IS 'ln(close / previous). With the setting total_returns, the close includes the day''s dividend.';
COMMENT ON COLUMN returns.log_high IS 'The same for the day''s highest price. NULL where it is not known.';
COMMENT ON COLUMN returns.log_low IS 'The same for the day''s lowest price.';
COMMENT ON COLUMN returns.close IS 'The closing price, as in `prices`.';
COMMENT ON COLUMN returns.volume IS 'Shares traded. NULL where the source has no volumes.';
COMMENT ON COLUMN returns.value_idr IS 'The value traded.';

CREATE TABLE corporate_actions (
    ticker VARCHAR NOT NULL,
    date DATE NOT NULL,
    kind VARCHAR NOT NULL,
    share_ratio DOUBLE NOT NULL,
    dividend_idr DOUBLE NOT NULL,
    source VARCHAR
);
COMMENT ON TABLE corporate_actions IS 'One row per stock, day and kind of event that moves the close in `prices` without being a gain or loss.';
COMMENT ON COLUMN corporate_actions.ticker IS 'The exchange''s code.';
COMMENT ON COLUMN corporate_actions.date IS 'The ex-date: the first day of prices without the right.';
COMMENT ON COLUMN corporate_actions.kind IS 'adjustment (a split, rights or bonus issue), dividend, basis (prices pass to a source on another split basis), or gap (they resume after a month or more, at a level that may hide a split).';
COMMENT ON COLUMN corporate_actions.share_ratio IS 'The last close over the day''s reference price: 5 for a split of one into five, 1 for a dividend. A holding times this keeps its value.';
COMMENT ON COLUMN corporate_actions.dividend_idr IS 'Cash for each share, on the basis of the day''s close. 0 for other kinds.';
COMMENT ON COLUMN corporate_actions.source IS 'The file or download that shows it.';

CREATE TABLE disagreements (
    ticker VARCHAR NOT NULL,
    date DATE NOT NULL,
    close DOUBLE NOT NULL,
    log_return DOUBLE,
    source VARCHAR NOT NULL,
    other_close DOUBLE NOT NULL,
    other_log_return DOUBLE,
    other_source VARCHAR NOT NULL
);
COMMENT ON TABLE disagreements IS 'One row per stock, day and outranked source whose price return differs by over 0.5% from the one in use.';
COMMENT ON COLUMN disagreements.ticker IS 'The exchange''s code.';
COMMENT ON COLUMN disagreements.date IS 'The trading day.';
COMMENT ON COLUMN disagreements.close IS 'The close in use.';
COMMENT ON COLUMN disagreements.log_return IS 'The price return in use.';
COMMENT ON COLUMN disagreements.source IS 'Where they came from.';
COMMENT ON COLUMN disagreements.other_close IS 'The outranked close, on its own split basis.';
COMMENT ON COLUMN disagreements.other_log_return IS 'The outranked return. NULL where that source lacks the day before, and the closes were compared.';
COMMENT ON COLUMN disagreements.other_source IS 'Where those came from.';

CREATE TABLE factors (
    name VARCHAR NOT NULL,
    date DATE NOT NULL,
    value DOUBLE NOT NULL,
    known_on DATE NOT NULL,
    source VARCHAR,
    source_row BIGINT,
    source_id INTEGER
);
COMMENT ON TABLE factors IS 'One row per factor and day.';
COMMENT ON COLUMN factors.name IS 'IHSG, USDIDR, EURIDR, JPYIDR, INFLATION, BI_RATE, or a factor from the settings.';
COMMENT ON COLUMN factors.date IS 'The day, or the month, that the value is for.';
COMMENT ON COLUMN factors.value IS 'Index points, rupiah for one unit of a currency, or percent.';
COMMENT ON COLUMN factors.known_on IS 'The first day at whose close the value was known. No earlier figure uses it.';
COMMENT ON COLUMN factors.source IS 'The file or download that the row came from.';
COMMENT ON COLUMN factors.source_row IS 'Its row there.';
COMMENT ON COLUMN factors.source_id IS 'That ingest, in `sources`.';

CREATE TABLE listings (
    ticker VARCHAR NOT NULL,
    name VARCHAR,
    listed DATE,
    board VARCHAR,
    sector VARCHAR,
    lq45 BOOLEAN,
    source VARCHAR,
    source_row BIGINT,
    source_id INTEGER
);
COMMENT ON TABLE listings IS 'One row per stock, as last ingested. It has no history.';
COMMENT ON COLUMN listings.ticker IS 'The exchange''s code.';
COMMENT ON COLUMN listings.name IS 'The company.';
COMMENT ON COLUMN listings.listed IS 'Its first day on the exchange.';
COMMENT ON COLUMN listings.board IS 'The listing board.';
COMMENT ON COLUMN listings.sector IS 'The sector.';
COMMENT ON COLUMN listings.lq45 IS 'Whether it is in the LQ45 index.';
COMMENT ON COLUMN listings.source IS 'The file that last changed the row.';
COMMENT ON COLUMN listings.source_row IS 'Its row there.';
COMMENT ON COLUMN listings.source_id IS 'That ingest, in `sources`.';

CREATE VIEW quarantine AS
SELECT id, ticker, date, rule, cause, open, high, low, close, volume, text, source, source_row, source_id
FROM internal.rejections JOIN sources USING (source_id)
WHERE state = 'open';
COMMENT ON VIEW quarantine IS 'One row per rejected row, until it is released or a later file corrects it.';
COMMENT ON COLUMN quarantine.id IS 'What `idxrisk quarantine release` takes.';
COMMENT ON COLUMN quarantine.ticker IS 'The stock or factor. NULL where it could not be read.';
COMMENT ON COLUMN quarantine.date IS 'The row''s day. NULL where it could not be read.';
COMMENT ON COLUMN quarantine.rule IS 'The rule that it broke.';
COMMENT ON COLUMN quarantine.cause IS 'What is wrong, in plain words.';
COMMENT ON COLUMN quarantine.open IS 'The row''s opening price.';
COMMENT ON COLUMN quarantine.high IS 'Its highest price.';
COMMENT ON COLUMN quarantine.low IS 'Its lowest price.';
COMMENT ON COLUMN quarantine.close IS 'Its close, or a factor''s value.';
COMMENT ON COLUMN quarantine.volume IS 'Its volume.';
COMMENT ON COLUMN quarantine.text IS 'The row''s own text, where it could not be read.';
COMMENT ON COLUMN quarantine.source IS 'The file or download that it came from.';
COMMENT ON COLUMN quarantine.source_row IS 'Its row there.';
COMMENT ON COLUMN quarantine.source_id IS 'That ingest, in `sources`.';

CREATE TABLE audits (
    run_id VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    rule VARCHAR NOT NULL,
    severity VARCHAR NOT NULL,
    passed BOOLEAN NOT NULL,
    failures BIGINT NOT NULL,
    first_date DATE,
    message VARCHAR NOT NULL,
    audited_at TIMESTAMPTZ NOT NULL
);
COMMENT ON TABLE audits IS 'One row per run and check of the warehouse by Great Expectations.';
COMMENT ON COLUMN audits.run_id IS 'The run that made the audit.';
COMMENT ON COLUMN audits.as_of IS 'The last day of prices that it covered.';
COMMENT ON COLUMN audits.rule IS 'The check.';
COMMENT ON COLUMN audits.severity IS 'blocking: a failure stops forecasts from first_date on. warning: it is only reported.';
COMMENT ON COLUMN audits.passed IS 'Whether the check held.';
COMMENT ON COLUMN audits.failures IS 'The number of days on which it failed.';
COMMENT ON COLUMN audits.first_date IS 'The first of them.';
COMMENT ON COLUMN audits.message IS 'What was found, or what was expected where the check held.';
COMMENT ON COLUMN audits.audited_at IS 'When it was stored.';
