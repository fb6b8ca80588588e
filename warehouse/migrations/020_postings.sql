-- Every change in a portfolio is a posting, statements are reconciled, and limits have dates.

-- Entries keep fractions of units. A write-off without units is of all that is held. The log of a
-- layer that is_added lies beside those below it, where any other replaces them.
ALTER TABLE internal.book_entries ALTER COLUMN shares DROP NOT NULL;
ALTER TABLE internal.book_entries ALTER COLUMN shares TYPE DOUBLE;
ALTER TABLE internal.book_entries ADD COLUMN is_added BOOLEAN DEFAULT false;

CREATE OR REPLACE VIEW portfolio_holdings AS
SELECT portfolio, as_of, ticker, shares::BIGINT AS shares, price_idr, source, kind, proxy, beta,
    book_entries.shares AS units
FROM internal.book_entries WHERE in_force AND action = 'hold';
COMMENT ON VIEW portfolio_holdings IS 'One row per portfolio, date and instrument in users'' own statements. A date''s rows are all that was held at that close.';
COMMENT ON COLUMN portfolio_holdings.portfolio IS 'The portfolio''s name.';
COMMENT ON COLUMN portfolio_holdings.as_of IS 'The date in the file.';
COMMENT ON COLUMN portfolio_holdings.ticker IS 'The stock or other instrument, or IDR for cash.';
COMMENT ON COLUMN portfolio_holdings.shares IS 'Shares or whole units held, a bond''s par value, or rupiah. Negative for a short position or a loan.';
COMMENT ON COLUMN portfolio_holdings.price_idr IS 'The file''s price, in percent of par for a bond. It outranks a close that is older.';
COMMENT ON COLUMN portfolio_holdings.source IS 'The file.';
COMMENT ON COLUMN portfolio_holdings.kind IS 'The kind that the file declares, as in portfolio_positions.';
COMMENT ON COLUMN portfolio_holdings.proxy IS 'The stock or index that the file names to carry its risk.';
COMMENT ON COLUMN portfolio_holdings.beta IS 'Its move for each move of the proxy.';
COMMENT ON COLUMN portfolio_holdings.units IS 'The same as shares, with any fraction.';

CREATE OR REPLACE VIEW portfolio_trades AS
SELECT portfolio, as_of, action, ticker, shares::BIGINT AS shares, price_idr, fee_idr, source,
    source_row, book_entries.shares AS units
FROM internal.book_entries WHERE in_force AND action <> 'hold';
COMMENT ON VIEW portfolio_trades IS 'One row per row of users'' own logs. What the ledger made of it is in portfolio_postings.';
COMMENT ON COLUMN portfolio_trades.portfolio IS 'The portfolio''s name.';
COMMENT ON COLUMN portfolio_trades.as_of IS 'The date in the file.';
COMMENT ON COLUMN portfolio_trades.action IS 'Of units: buy, sell, exercise, transfer_in, transfer_out, write_off or bonus. Of money: deposit, withdrawal, dividend, coupon, interest, repayment or fee.';
COMMENT ON COLUMN portfolio_trades.ticker IS 'The stock or other instrument, or IDR where the row has none.';
COMMENT ON COLUMN portfolio_trades.shares IS 'The shares, or the rupiah, that came in. Negative for those that went out, and NULL for a write-off of all that was held.';
COMMENT ON COLUMN portfolio_trades.price_idr IS 'The price of the trade. NULL where the file has none, and the day''s close is used.';
COMMENT ON COLUMN portfolio_trades.fee_idr IS 'The fees and taxes on it. Negative for a refund.';
COMMENT ON COLUMN portfolio_trades.source IS 'The file.';
COMMENT ON COLUMN portfolio_trades.source_row IS 'Its row there.';
COMMENT ON COLUMN portfolio_trades.units IS 'The same as shares, with any fraction.';

CREATE TABLE portfolio_postings (
    portfolio VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    ticker VARCHAR NOT NULL,
    cause VARCHAR NOT NULL,
    units DOUBLE NOT NULL,
    cash_idr BIGINT NOT NULL,
    receivable_idr BIGINT NOT NULL,
    flow_idr BIGINT NOT NULL,
    value_idr BIGINT NOT NULL,
    source VARCHAR,
    source_row BIGINT,
    note VARCHAR
);
COMMENT ON TABLE portfolio_postings IS 'One row per change in a portfolio. A position is the sum of its units so far, and the cash is the sum of all cash_idr. A position''s gain is its change in value, plus its cash_idr and receivable_idr, less its flow_idr.';
COMMENT ON COLUMN portfolio_postings.portfolio IS 'The portfolio''s name.';
COMMENT ON COLUMN portfolio_postings.as_of IS 'The trading day from which it counts.';
COMMENT ON COLUMN portfolio_postings.ticker IS 'The stock or other instrument, or IDR where only cash is concerned.';
COMMENT ON COLUMN portfolio_postings.cause IS 'Trades: buy, sell, exercise, write_off, repayment. Flows: deposit, withdrawal, transfer, statement, break. Income and costs: dividend, coupon, interest, fee, tax. Corporate actions: split, bonus, rights, merger, spin_off, in_lieu. Stand-ins: adjustment, assumed_sale.';
COMMENT ON COLUMN portfolio_postings.units IS 'The change in the shares, units or par value held.';
COMMENT ON COLUMN portfolio_postings.cash_idr IS 'The change in cash.';
COMMENT ON COLUMN portfolio_postings.receivable_idr IS 'The change in income that is owed to the portfolio and not yet paid.';
COMMENT ON COLUMN portfolio_postings.flow_idr IS 'The value that entered this ticker without being earned by it: from outside the portfolio, or from another position, as in a merger.';
COMMENT ON COLUMN portfolio_postings.value_idr IS 'The value of these units at that day''s close.';
COMMENT ON COLUMN portfolio_postings.source IS 'The file that it came from: a log, a statement or a list of events. NULL where the warehouse itself made it.';
COMMENT ON COLUMN portfolio_postings.source_row IS 'Its row there, where that is known.';
COMMENT ON COLUMN portfolio_postings.note IS 'What was estimated, assumed or confirmed, in plain words.';

CREATE TABLE portfolio_breaks (
    portfolio VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    ticker VARCHAR NOT NULL,
    ledger_units DOUBLE NOT NULL,
    stated_units DOUBLE NOT NULL,
    value_idr BIGINT NOT NULL,
    statement_date DATE NOT NULL,
    suggestion VARCHAR
);
COMMENT ON TABLE portfolio_breaks IS 'One row per portfolio, statement and ticker in which the statement differs from the ledger. The ledger goes on from the statement. Loading the missing entry removes the row.';
COMMENT ON COLUMN portfolio_breaks.portfolio IS 'The portfolio''s name.';
COMMENT ON COLUMN portfolio_breaks.as_of IS 'The trading day from which the statement counts.';
COMMENT ON COLUMN portfolio_breaks.ticker IS 'The stock or other instrument, or IDR for cash.';
COMMENT ON COLUMN portfolio_breaks.ledger_units IS 'The units, or the rupiah of cash, that the ledger had.';
COMMENT ON COLUMN portfolio_breaks.stated_units IS 'Those that the statement has.';
COMMENT ON COLUMN portfolio_breaks.value_idr IS 'The value of the difference at that close. Negative where the statement has less.';
COMMENT ON COLUMN portfolio_breaks.statement_date IS 'The date in the statement.';
COMMENT ON COLUMN portfolio_breaks.suggestion IS 'The one missing entry that would explain all of that statement''s breaks, if there is one.';

-- What the warehouse booked by itself and a log or statement may confirm, as in riskbooks' Claim.
-- Each change of a claim is a row, so the last one before a day is its state on that morning.
CREATE TABLE internal.claims (
    portfolio VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    ticker VARCHAR NOT NULL,
    cause VARCHAR NOT NULL,
    ex_date DATE NOT NULL,
    due_on DATE NOT NULL,
    units DOUBLE NOT NULL,
    cash_idr BIGINT NOT NULL,
    state VARCHAR NOT NULL
);
DROP TABLE internal.receivables;

ALTER TABLE portfolio_ledger ADD COLUMN unexplained_idr BIGINT DEFAULT 0;
ALTER TABLE portfolio_ledger ADD COLUMN at_risk_idr BIGINT;
COMMENT ON COLUMN portfolio_ledger.unexplained_idr IS 'The part of flow_idr that is breaks. It stays out of the return, which could be wrong by so much.';
COMMENT ON COLUMN portfolio_ledger.at_risk_idr IS 'The money on which the day''s return is measured: the value before, and any new money that was at risk that day.';
COMMENT ON COLUMN portfolio_ledger.flow_idr IS 'Money put in: the capital, deposits less withdrawals, transfers, and the change in value that a statement brings at the same prices.';
COMMENT ON COLUMN portfolio_ledger.fees_idr IS 'Fees, stamp duty, interest paid and tax on income. With market_costs, also the spread and the market impact.';
COMMENT ON COLUMN portfolio_ledger.in_lieu_idr IS 'Cash for the part of a share, or of a managed portfolio''s lot, that a corporate action leaves over.';
COMMENT ON COLUMN portfolio_ledger.log_return IS 'The day''s return after fees, on at_risk_idr. NULL on a first day without a gain or a fee, and where the value before is negative or all is lost.';
COMMENT ON COLUMN portfolios.returns_note IS 'Why the returns may be wrong: dividends that are not known, breaks, or statements without a log. NULL where there is no such reason.';

ALTER TABLE portfolio_positions ADD COLUMN units DOUBLE;
ALTER TABLE portfolio_positions ADD COLUMN accrued_idr BIGINT DEFAULT 0;
ALTER TABLE portfolio_positions ADD COLUMN duration DOUBLE;
UPDATE portfolio_positions SET units = shares;
COMMENT ON COLUMN portfolio_positions.units IS 'The same as shares, with any fraction.';
COMMENT ON COLUMN portfolio_positions.accrued_idr IS 'The accrued interest, which value_idr includes.';
COMMENT ON COLUMN portfolio_positions.duration IS 'The modified duration, in years. NULL for an instrument that has none.';
COMMENT ON COLUMN portfolio_positions.price_origin IS 'close; own, from the user''s file; or model, as for rights that are valued from their stock.';

-- Each portfolio's limits, as JSON, and the confidence of those on risk, from first_date on. The
-- row with the latest first_date, and then the latest turn, is in force on a day. set_by is NULL
-- for limits from the settings.
CREATE TABLE internal.dated_limits (
    portfolio VARCHAR NOT NULL,
    first_date DATE NOT NULL,
    limits VARCHAR NOT NULL,
    confidence DOUBLE NOT NULL,
    turn INTEGER NOT NULL,
    set_by VARCHAR,
    set_at TIMESTAMPTZ
);

-- The stored checks tell the past limits. They do not hold a list of stocks, nor the days of a
-- `sellable` that could not be checked, so those come from the portfolio's last settings.
INSERT INTO internal.dated_limits BY NAME
WITH bounds AS (
    SELECT portfolio, as_of, rule,
        CASE
            WHEN rule IN ('allowed', 'forbidden') OR (rule = 'sellable' AND bool_or(subject = 'portfolio'))
                THEN any_value(json_extract(settings, '$.limits.' || rule))
            WHEN rule = 'sellable'
                THEN ('{' || string_agg(DISTINCT '"' || split_part(subject, ' ', 1) || '":' || bound, ','
                      ORDER BY '"' || split_part(subject, ' ', 1) || '":' || bound) || '}')::JSON
            WHEN rule = 'var_idr' THEN to_json(max(bound)::BIGINT)
            ELSE to_json(max(bound))
        END AS bound
    FROM portfolio_limit_checks JOIN portfolios USING (portfolio)
    GROUP BY portfolio, as_of, rule
), checked AS (
    SELECT portfolio, as_of, '{' || string_agg('"' || rule || '":' || bound, ',' ORDER BY rule) || '}' AS limits
    FROM bounds WHERE bound::VARCHAR <> 'null' GROUP BY portfolio, as_of
), days AS (
    SELECT portfolio, as_of, coalesce(limits, '{}') AS limits,
        lag(coalesce(limits, '{}')) OVER (PARTITION BY portfolio ORDER BY as_of) AS earlier
    FROM (FROM portfolio_ledger SEMI JOIN checked USING (portfolio)) LEFT JOIN checked USING (portfolio, as_of)
)
SELECT
    portfolio, CASE WHEN earlier IS NULL THEN DATE '0001-01-01' ELSE as_of END AS first_date, limits,
    confidence::DOUBLE AS confidence, row_number() OVER (PARTITION BY portfolio ORDER BY as_of) AS turn
FROM days JOIN portfolios USING (portfolio) WHERE earlier IS DISTINCT FROM limits;

-- No fingerprint is 0, so the next run values every ledger again under today's rules.
INSERT INTO internal.stage_progress BY NAME
SELECT 'portfolio ledger' AS stage, portfolio AS subject, 0 AS fingerprint, 0 AS version, done_until
FROM internal.portfolio_progress;
DROP TABLE internal.portfolio_progress;
DROP TABLE internal.market_digests;

CREATE TABLE compact_rows (
    portfolio VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    kind VARCHAR NOT NULL,
    content JSON NOT NULL USING COMPRESSION zstd,
    superseded_by VARCHAR NOT NULL
);
INSERT INTO compact_rows FROM superseded_portfolio_rows;
DROP TABLE superseded_portfolio_rows;
ALTER TABLE compact_rows RENAME TO superseded_portfolio_rows;
COMMENT ON TABLE superseded_portfolio_rows IS 'One row per portfolio row that a correction, new settings or a replay changed or removed. A row of a risk measure counts as changed only where an amount moves by about 0.1%, or a fraction in its first four decimals. For contributions and active risk it is three decimals, and for factors two.';
COMMENT ON COLUMN superseded_portfolio_rows.portfolio IS 'The portfolio''s name.';
COMMENT ON COLUMN superseded_portfolio_rows.as_of IS 'The day that the row was about.';
COMMENT ON COLUMN superseded_portfolio_rows.kind IS 'The table that it was in, without portfolio_: such as holdings, trades, orders, fills, ledger, positions or risk.';
COMMENT ON COLUMN superseded_portfolio_rows.content IS 'The row as it was.';
COMMENT ON COLUMN superseded_portfolio_rows.superseded_by IS 'The run that replaced it.';
