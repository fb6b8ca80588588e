-- Margin calls as a broker makes them: after haircuts, with short positions, and with a time to pay.
-- The stored days get what follows from their figures. The next run works all of them out again.

ALTER TABLE portfolio_margin ADD COLUMN state VARCHAR;
ALTER TABLE portfolio_margin ADD COLUMN days_in_call INTEGER;
ALTER TABLE portfolio_margin ADD COLUMN due_on DATE;
ALTER TABLE portfolio_margin ADD COLUMN to_sell VARCHAR;
ALTER TABLE portfolio_margin ADD COLUMN to_buy VARCHAR;
ALTER TABLE portfolio_margin ADD COLUMN left_owing_idr BIGINT DEFAULT 0;
ALTER TABLE portfolio_margin ADD COLUMN deficit_idr BIGINT DEFAULT 0;
ALTER TABLE portfolio_margin ADD COLUMN short_idr BIGINT DEFAULT 0;
ALTER TABLE portfolio_margin ADD COLUMN short_cover DOUBLE;
ALTER TABLE portfolio_margin ADD COLUMN short_call_level DOUBLE;
ALTER TABLE portfolio_margin ADD COLUMN has_haircuts BOOLEAN DEFAULT false;
UPDATE portfolio_margin SET
    state = CASE WHEN top_up_idr > 0 THEN 'call' ELSE 'ok' END,
    days_in_call = CASE WHEN top_up_idr = 0 THEN 0 END,
    deficit_idr = greatest(loan_idr - collateral_idr, 0);

COMMENT ON TABLE portfolio_margin IS 'One row per portfolio and trading day on which it owes cash or has a short position.';
COMMENT ON COLUMN portfolio_margin.collateral_idr IS 'Any cash, receivables, and long positions after haircuts, less short positions.';
COMMENT ON COLUMN portfolio_margin.fall_to_call IS 'The fall of the collateral, as a fraction of it, that brings a call. For short positions it is the fall of what covers them. 0 where there is a call.';
COMMENT ON COLUMN portfolio_margin.state IS 'ok, call or forced_sale. A call becomes a forced sale at the forced-sale level, or when its time has run out.';
COMMENT ON COLUMN portfolio_margin.days_in_call IS 'The closes in a row, up to this one, at which the account was called. 1 on the first, and 0 without a call.';
COMMENT ON COLUMN portfolio_margin.due_on IS 'The trading day by whose close the call must be met. In a forced sale it is no later than as_of. NULL without a call.';
COMMENT ON COLUMN portfolio_margin.to_sell IS 'The whole lots whose sale at this close meets the call after fees, as in BBCA=12,TLKM=5. It names only stocks that can be sold. NULL where nothing is to be sold.';
COMMENT ON COLUMN portfolio_margin.to_buy IS 'The lots of short positions to buy back together with to_sell, written in the same way.';
COMMENT ON COLUMN portfolio_margin.left_owing_idr IS 'The cash that must still be paid in after to_sell and to_buy. It is 0 unless no trades are enough.';
COMMENT ON COLUMN portfolio_margin.deficit_idr IS 'What the account owes beyond all that it holds, at market prices and without haircuts. 0 where it has equity.';
COMMENT ON COLUMN portfolio_margin.short_idr IS 'The value of the short positions, as a positive amount.';
COMMENT ON COLUMN portfolio_margin.short_cover IS 'Cash, receivables and long positions after haircuts, less any loan, over short_idr. NULL without a short position.';
COMMENT ON COLUMN portfolio_margin.short_call_level IS 'The short_cover below which a call is made: the setting of that name. NULL without a short position.';
COMMENT ON COLUMN portfolio_margin.has_haircuts IS 'Whether a list of haircuts was in force. Without one, positions count at their whole value.';

CREATE TABLE portfolio_margin_stress (
    portfolio VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    scenario VARCHAR NOT NULL,
    top_up_idr BIGINT NOT NULL,
    deficit_idr BIGINT NOT NULL
);
COMMENT ON TABLE portfolio_margin_stress IS 'One row per portfolio, trading day and stress test after which that portfolio would have a margin call.';
COMMENT ON COLUMN portfolio_margin_stress.portfolio IS 'The portfolio''s name.';
COMMENT ON COLUMN portfolio_margin_stress.as_of IS 'The trading day.';
COMMENT ON COLUMN portfolio_margin_stress.scenario IS 'The stress test, as in portfolio_stress.';
COMMENT ON COLUMN portfolio_margin_stress.top_up_idr IS 'The cash that would meet the call.';
COMMENT ON COLUMN portfolio_margin_stress.deficit_idr IS 'What the account would owe beyond all that it holds, which the lender loses unless the client pays.';
