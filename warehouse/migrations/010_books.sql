-- Books: trades, loans, short positions, receivables, and instruments other than stocks.

-- Every file of holdings or trades is a layer. For a portfolio and date, the newest layer's snapshot
-- is in force, and so is the newest layer's log. Taking a layer away uncovers the one below.
CREATE TABLE internal.book_entries (
    portfolio VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    action VARCHAR NOT NULL, -- hold, or as in portfolio_trades
    ticker VARCHAR NOT NULL,
    shares BIGINT NOT NULL, -- negative for a sale or a short position; rupiah where not a trade
    price_idr DOUBLE,
    fee_idr BIGINT NOT NULL,
    kind VARCHAR,
    proxy VARCHAR,
    beta DOUBLE,
    source VARCHAR NOT NULL,
    source_row BIGINT,
    layer INTEGER NOT NULL,
    in_force BOOLEAN NOT NULL
);
INSERT INTO internal.book_entries BY NAME
SELECT *, 'hold' AS action, 0 AS fee_idr, 0 AS layer, true AS in_force FROM portfolio_holdings;
DROP TABLE portfolio_holdings;

CREATE VIEW portfolio_holdings AS
SELECT portfolio, as_of, ticker, shares, price_idr, source, kind, proxy, beta
FROM internal.book_entries WHERE in_force AND action = 'hold';
COMMENT ON VIEW portfolio_holdings IS 'One row per portfolio, date and instrument in users'' own holdings. A date''s rows are all that was held at that close.';
COMMENT ON COLUMN portfolio_holdings.portfolio IS 'The portfolio''s name.';
COMMENT ON COLUMN portfolio_holdings.as_of IS 'The date in the file.';
COMMENT ON COLUMN portfolio_holdings.ticker IS 'The stock or other instrument, or IDR for cash.';
COMMENT ON COLUMN portfolio_holdings.shares IS 'Shares or units held, a bond''s par value, or rupiah. Negative for a short position or a loan.';
COMMENT ON COLUMN portfolio_holdings.price_idr IS 'The file''s price, in percent of par for a bond. It outranks a close that is older.';
COMMENT ON COLUMN portfolio_holdings.source IS 'The file.';
COMMENT ON COLUMN portfolio_holdings.kind IS 'The kind that the file declares, as in portfolio_positions.';
COMMENT ON COLUMN portfolio_holdings.proxy IS 'The stock or index that the file names to carry its risk.';
COMMENT ON COLUMN portfolio_holdings.beta IS 'Its move for each move of the proxy.';

CREATE VIEW portfolio_trades AS
SELECT portfolio, as_of, action, ticker, shares, price_idr, fee_idr, source, source_row
FROM internal.book_entries WHERE in_force AND action <> 'hold';
COMMENT ON VIEW portfolio_trades IS 'One row per row of users'' own logs of trades.';
COMMENT ON COLUMN portfolio_trades.portfolio IS 'The portfolio''s name.';
COMMENT ON COLUMN portfolio_trades.as_of IS 'The date in the file.';
COMMENT ON COLUMN portfolio_trades.action IS 'buy, sell, deposit, withdrawal, dividend, interest or fee.';
COMMENT ON COLUMN portfolio_trades.ticker IS 'The stock or other instrument, or IDR where the row has none.';
COMMENT ON COLUMN portfolio_trades.shares IS 'Shares bought, negative for a sale. For the other actions, rupiah received, negative if paid.';
COMMENT ON COLUMN portfolio_trades.price_idr IS 'The price of the trade. NULL where the file has none, and the day''s close is used.';
COMMENT ON COLUMN portfolio_trades.fee_idr IS 'The fees and taxes on it.';
COMMENT ON COLUMN portfolio_trades.source IS 'The file.';
COMMENT ON COLUMN portfolio_trades.source_row IS 'Its row there.';

ALTER TABLE portfolios ADD COLUMN returns_note VARCHAR;
COMMENT ON COLUMN portfolios.returns_note IS 'Names the stocks held whose dividends are not known, so that the return lacks them. NULL where there are none.';

ALTER TABLE portfolio_ledger ADD COLUMN receivable_idr BIGINT DEFAULT 0;
ALTER TABLE portfolio_ledger ADD COLUMN long_idr BIGINT;
ALTER TABLE portfolio_ledger ADD COLUMN short_idr BIGINT DEFAULT 0;
ALTER TABLE portfolio_ledger ADD COLUMN loan_idr BIGINT DEFAULT 0;
ALTER TABLE portfolio_ledger ADD COLUMN outside_var_idr BIGINT DEFAULT 0;
ALTER TABLE portfolio_ledger ADD COLUMN leverage DOUBLE;
ALTER TABLE portfolio_ledger ADD COLUMN net_exposure DOUBLE;
ALTER TABLE portfolio_ledger ADD COLUMN outside_var DOUBLE;
UPDATE portfolio_ledger SET
    long_idr = stocks_idr,
    leverage = stocks_idr / nullif(value_idr, 0),
    net_exposure = stocks_idr / nullif(value_idr, 0),
    outside_var = 0 / nullif(value_idr, 0);
COMMENT ON TABLE portfolio_ledger IS 'One row per portfolio and trading day. Cash plus receivables move by flow - bought + sold - fees + dividends + in_lieu, and value by flow + gain - fees + dividends.';
COMMENT ON COLUMN portfolio_ledger.value_idr IS 'The net value at the close: cash, stocks and receivables. It can be zero or negative.';
COMMENT ON COLUMN portfolio_ledger.cash_idr IS 'Cash, counting trades on the day that they are made. Negative where it is owed.';
COMMENT ON COLUMN portfolio_ledger.stocks_idr IS 'The sum of portfolio_positions, of every kind, with short positions negative.';
COMMENT ON COLUMN portfolio_ledger.flow_idr IS 'Money put in: the capital, deposits less withdrawals, or the change in value that new holdings bring at the same prices.';
COMMENT ON COLUMN portfolio_ledger.fees_idr IS 'Fees, stamp duty and interest paid. With market_costs, also the spread and the market impact.';
COMMENT ON COLUMN portfolio_ledger.dividends_idr IS 'Dividends, before tax, on their ex-date, and other income in a log of trades. A short position pays them.';
COMMENT ON COLUMN portfolio_ledger.gain_idr IS 'The gain from price changes, the user''s own prices included.';
COMMENT ON COLUMN portfolio_ledger.log_return IS 'The day''s return after fees, without the flow. NULL on the first day, and where the value before or after is not above zero.';
COMMENT ON COLUMN portfolio_ledger.receivable_idr IS 'Dividends past their ex-date and not yet paid.';
COMMENT ON COLUMN portfolio_ledger.long_idr IS 'The value of the long positions.';
COMMENT ON COLUMN portfolio_ledger.short_idr IS 'The value of the short positions, as a positive amount.';
COMMENT ON COLUMN portfolio_ledger.loan_idr IS 'Cash owed, as a positive amount.';
COMMENT ON COLUMN portfolio_ledger.outside_var_idr IS 'The value of the positions that the VaR does not cover, long and short added.';
COMMENT ON COLUMN portfolio_ledger.leverage IS 'Long plus short, over the net value. This and the next two are NULL where that is not above zero.';
COMMENT ON COLUMN portfolio_ledger.net_exposure IS 'Long less short, over the net value.';
COMMENT ON COLUMN portfolio_ledger.outside_var IS 'outside_var_idr over the net value.';

ALTER TABLE portfolio_positions ALTER COLUMN weight DROP NOT NULL;
ALTER TABLE portfolio_positions ADD COLUMN kind VARCHAR DEFAULT 'stock';
ALTER TABLE portfolio_positions ADD COLUMN price_origin VARCHAR;
ALTER TABLE portfolio_positions ADD COLUMN stale BOOLEAN DEFAULT false;
ALTER TABLE portfolio_positions ADD COLUMN risk_ticker VARCHAR;
ALTER TABLE portfolio_positions ADD COLUMN risk_idr BIGINT;
UPDATE portfolio_positions SET
    price_origin = if(price_date IS NULL, 'own', 'close'), risk_ticker = ticker, risk_idr = value_idr;
COMMENT ON TABLE portfolio_positions IS 'One row per portfolio, trading day and stock or other instrument held at the close.';
COMMENT ON COLUMN portfolio_positions.ticker IS 'The stock, under its newest code, or the instrument''s name.';
COMMENT ON COLUMN portfolio_positions.shares IS 'Shares or units held, or a bond''s par value. Negative for a short position.';
COMMENT ON COLUMN portfolio_positions.price_idr IS 'Its last close, or the user''s own price where that is newer. In percent of par for a bond.';
COMMENT ON COLUMN portfolio_positions.price_date IS 'The day of that price. NULL for a close of a stock that has never traded.';
COMMENT ON COLUMN portfolio_positions.value_idr IS 'Shares times price, or a hundredth of that for a bond.';
COMMENT ON COLUMN portfolio_positions.weight IS 'Its share of the portfolio''s net value, cash included. NULL where that is not above zero.';
COMMENT ON COLUMN portfolio_positions.kind IS 'stock, bond, deposit, fund, warrant, right or other.';
COMMENT ON COLUMN portfolio_positions.price_origin IS 'close, or own: from the user''s file.';
COMMENT ON COLUMN portfolio_positions.stale IS 'Whether the price is a close over 5 trading days old or of a delisted stock, or an own price over 25 trading days old.';
COMMENT ON COLUMN portfolio_positions.risk_ticker IS 'The stock or index that carries its risk. NULL outside the VaR.';
COMMENT ON COLUMN portfolio_positions.risk_idr IS 'The exposure to that: the value times the stated beta. NULL outside the VaR.';

-- The dividends that each close still waits for.
CREATE TABLE internal.receivables (
    portfolio VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    payment_date DATE NOT NULL,
    amount_idr BIGINT NOT NULL
);

CREATE TABLE portfolio_alerts (
    portfolio VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    rule VARCHAR NOT NULL,
    severity VARCHAR NOT NULL,
    message VARCHAR NOT NULL
);
INSERT INTO portfolio_alerts
SELECT subject, as_of, rule, severity, message FROM alerts
WHERE closed_on IS NULL
    AND (starts_with(rule, 'limit_') OR rule IN ('rebalance_infeasible', 'unknown_ticker', 'portfolio_failed'));
COMMENT ON TABLE portfolio_alerts IS 'One row per portfolio, day and rule that it met. Where many accounts meet one rule, `alerts` has one row for them all.';
COMMENT ON COLUMN portfolio_alerts.portfolio IS 'The portfolio''s name.';
COMMENT ON COLUMN portfolio_alerts.as_of IS 'The trading day.';
COMMENT ON COLUMN portfolio_alerts.rule IS 'The rule, as in `alerts`.';
COMMENT ON COLUMN portfolio_alerts.severity IS 'warning or critical.';
COMMENT ON COLUMN portfolio_alerts.message IS 'What was found, in plain words.';

COMMENT ON COLUMN superseded_portfolio_rows.kind IS 'The table that it was in, without portfolio_: such as holdings, trades, orders, fills, ledger, positions or risk.';

-- How far each portfolio is up to date. Its days from changed_from on rest on data that has changed.
-- The digests are of the settings that its whole history depends on, and of all its settings; they
-- are NULL until the first update after release 1.
CREATE TABLE internal.portfolio_progress (
    portfolio VARCHAR NOT NULL,
    started_on DATE NOT NULL,
    done_until DATE NOT NULL,
    changed_from DATE,
    history_digest UBIGINT,
    settings_digest UBIGINT
);
INSERT INTO internal.portfolio_progress BY NAME
SELECT portfolio, min(as_of) AS started_on, max(as_of) AS done_until FROM portfolio_ledger GROUP BY ALL;

-- A hash of all market data that became known on each day, as the portfolios last saw it.
CREATE TABLE internal.market_digests (date DATE NOT NULL, digest UBIGINT NOT NULL);
DROP TABLE internal.portfolio_digests;
