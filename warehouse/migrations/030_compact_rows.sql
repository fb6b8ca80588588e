-- The two largest tables of a portfolio keep only what their views cannot work out, and in a form
-- that is the same for all holders of a stock, so that it takes almost no room.

-- total_idr is the portfolio's net value, and daily_sales the shares that can be sold in a day.
-- The two extras are what the value adds to units times price, and the risk to the value. The
-- columns named released_ keep an earlier release's rows to the last digit, and are NULL in others.
CREATE TABLE internal.positions AS
SELECT
    held.* EXCLUDE (shares, value_idr, weight, days_to_sell, risk_idr),
    held.value_idr - (units * price_idr)::BIGINT AS extra_value_idr,
    risk_idr - held.value_idr AS extra_risk_idr,
    ledger.value_idr AS total_idr,
    round(abs(units) / days_to_sell, 6) AS daily_sales,
    weight AS released_weight, days_to_sell AS released_days
FROM portfolio_positions AS held LEFT JOIN portfolio_ledger AS ledger USING (portfolio, as_of)
ORDER BY as_of, ticker, portfolio;
DROP TABLE portfolio_positions;

CREATE VIEW portfolio_positions AS
SELECT
    portfolio, as_of, ticker, round(units)::BIGINT AS shares, price_idr, price_date, value_idr,
    coalesce(released_weight, CASE WHEN total_idr > 0 THEN value_idr / total_idr END) AS weight,
    coalesce(released_days, abs(units) / daily_sales) AS days_to_sell,
    kind, price_origin, stale, risk_ticker,
    value_idr + extra_risk_idr AS risk_idr,
    * EXCLUDE (
        portfolio, as_of, ticker, price_idr, price_date, value_idr, kind, price_origin, stale,
        risk_ticker, extra_value_idr, extra_risk_idr, total_idr, daily_sales, released_weight,
        released_days
    )
FROM (SELECT *, (units * price_idr)::BIGINT + extra_value_idr AS value_idr FROM internal.positions);
COMMENT ON VIEW portfolio_positions IS 'One row per portfolio, trading day and stock or other instrument held at the close.';
COMMENT ON COLUMN portfolio_positions.portfolio IS 'The portfolio''s name.';
COMMENT ON COLUMN portfolio_positions.as_of IS 'The trading day.';
COMMENT ON COLUMN portfolio_positions.ticker IS 'The stock, under its newest code, or the instrument''s name.';
COMMENT ON COLUMN portfolio_positions.shares IS 'Shares or units held, or a bond''s par value. Negative for a short position.';
COMMENT ON COLUMN portfolio_positions.price_idr IS 'Its last close, or the user''s own price where that is newer. In percent of par for a bond.';
COMMENT ON COLUMN portfolio_positions.price_date IS 'The day of that price. NULL for a close of a stock that has never traded.';
COMMENT ON COLUMN portfolio_positions.value_idr IS 'Shares times price, or a hundredth of that for a bond.';
COMMENT ON COLUMN portfolio_positions.weight IS 'Its share of the portfolio''s net value, cash included. NULL where that is not above zero.';
COMMENT ON COLUMN portfolio_positions.days_to_sell IS 'Trading days to sell it at volume_share_to_sell of its average volume. NULL where no volume is known in the last 20 days.';
COMMENT ON COLUMN portfolio_positions.kind IS 'stock, bond, deposit, fund, warrant, right or other.';
COMMENT ON COLUMN portfolio_positions.stale IS 'Whether the price is a close over 5 trading days old or of a delisted stock, or an own price over 25 trading days old.';
COMMENT ON COLUMN portfolio_positions.risk_ticker IS 'The stock or index that carries its risk. NULL outside the VaR.';
COMMENT ON COLUMN portfolio_positions.risk_idr IS 'The exposure to that: the value times the stated beta. NULL outside the VaR.';
COMMENT ON COLUMN portfolio_positions.units IS 'The same as shares, with any fraction.';
COMMENT ON COLUMN portfolio_positions.accrued_idr IS 'The accrued interest, which value_idr includes.';
COMMENT ON COLUMN portfolio_positions.duration IS 'The modified duration, in years. NULL for an instrument that has none.';
COMMENT ON COLUMN portfolio_positions.maturity IS 'The day on which a bond or a deposit is repaid. NULL where no terms give one.';
COMMENT ON COLUMN portfolio_positions.issuer IS 'Who owes a bond or a deposit: Government, a listed company''s code, or another name. NULL for a stock, and where it is not known.';
COMMENT ON COLUMN portfolio_positions.price_origin IS 'close; own, from the user''s file; curve, for a bond whose last yield has moved with the curve since price_date; or model, as for rights that are valued from their stock.';
COMMENT ON COLUMN portfolio_positions.trapped IS 'Why the position cannot be closed, as in latest_risk: suspended, locked (at the lower limit without a bid) or floor (at the lowest price without a bid). NULL if it can. days_to_sell is then NULL.';
COMMENT ON COLUMN portfolio_positions.trapped_since IS 'The first day of that state.';

CREATE TABLE internal.factor_risk AS
SELECT
    * EXCLUDE (active_exposure), round(exposure - active_exposure, 12) AS benchmark_exposure,
    active_exposure AS released_active
FROM portfolio_factor_risk ORDER BY as_of, factor, portfolio;
DROP TABLE portfolio_factor_risk;

CREATE VIEW portfolio_factor_risk AS
SELECT
    portfolio, as_of, factor, exposure, share,
    coalesce(released_active, round(exposure - benchmark_exposure, 12)) AS active_exposure,
    active_risk_share
FROM internal.factor_risk;
COMMENT ON VIEW portfolio_factor_risk IS 'One row per portfolio, day and factor to which it or its benchmark is exposed. A portfolio of cash alone has none.';
COMMENT ON COLUMN portfolio_factor_risk.portfolio IS 'The portfolio''s name.';
COMMENT ON COLUMN portfolio_factor_risk.as_of IS 'The close at which the forecast was made.';
COMMENT ON COLUMN portfolio_factor_risk.factor IS 'market, a sector, size, momentum, volatility or liquidity; or specific, for what is each stock''s own.';
COMMENT ON COLUMN portfolio_factor_risk.exposure IS 'For the market and a sector, the weight in it. For a style, standard deviations from the average stock. NULL for specific, and where the value is zero or less.';
COMMENT ON COLUMN portfolio_factor_risk.share IS 'Of the portfolio''s variance. The shares have six decimals and sum to 1, and that of a hedge is negative.';
COMMENT ON COLUMN portfolio_factor_risk.active_exposure IS 'The exposure less the benchmark''s.';
COMMENT ON COLUMN portfolio_factor_risk.active_risk_share IS 'Of the squared tracking error. The shares sum to 1.';
