-- Bonds' terms and prices, and the yield curve.

-- Every row that a file of bonds has given. A row has terms where it has a maturity, and a quote
-- where it has a price or a yield. The curve's rows have a tenor. The views below follow from
-- these rows alone, so deleting a source's rows withdraws it.
CREATE TABLE internal.given_bonds (
    ticker VARCHAR NOT NULL,
    date DATE,
    tenor DOUBLE,
    price DOUBLE,
    yield DOUBLE,
    issuer VARCHAR,
    coupon DOUBLE,
    maturity DATE,
    payments_a_year INTEGER,
    estimated BOOLEAN,
    source_id INTEGER NOT NULL,
    source_row BIGINT NOT NULL
);

-- Stated terms prevail over estimates, a list of terms over a file of prices, and then the newest.
CREATE VIEW bonds AS
SELECT DISTINCT ON (ticker) ticker, issuer, coupon, maturity, payments_a_year, estimated
FROM internal.given_bonds WHERE tenor IS NULL
ORDER BY ticker, estimated NULLS LAST, date DESC NULLS FIRST, source_id DESC, source_row;
COMMENT ON VIEW bonds IS 'One row per bond of which terms or prices are loaded. The terms are NULL where only prices are.';
COMMENT ON COLUMN bonds.ticker IS 'The series, such as FR0100.';
COMMENT ON COLUMN bonds.issuer IS 'Government, or the code or name of the company.';
COMMENT ON COLUMN bonds.coupon IS 'The interest of a year, as a fraction of par.';
COMMENT ON COLUMN bonds.maturity IS 'The day on which par is repaid.';
COMMENT ON COLUMN bonds.payments_a_year IS 'The number of coupons in a year.';
COMMENT ON COLUMN bonds.estimated IS 'Whether the maturity is worked out from the published years left, because no file states it.';

CREATE VIEW bond_prices AS
SELECT DISTINCT ON (ticker, date) ticker, date, price, yield, source_id
FROM internal.given_bonds WHERE tenor IS NULL AND coalesce(price, yield) IS NOT NULL
ORDER BY ticker, date, source_id DESC, source_row;
COMMENT ON VIEW bond_prices IS 'One row per bond and day with a published price or yield. A later file replaces an earlier one.';
COMMENT ON COLUMN bond_prices.ticker IS 'The series.';
COMMENT ON COLUMN bond_prices.date IS 'The day.';
COMMENT ON COLUMN bond_prices.price IS 'The clean price, in percent of par. NULL where the file has only a yield.';
COMMENT ON COLUMN bond_prices.yield IS 'The published yield to maturity, as a fraction. NULL where the file has none.';
COMMENT ON COLUMN bond_prices.source_id IS 'The ingest, in `sources`.';

CREATE VIEW yield_curve AS
SELECT DISTINCT ON (date, tenor) date, tenor, yield, source_id
FROM internal.given_bonds WHERE tenor IS NOT NULL
ORDER BY date, tenor, source_id DESC, source_row;
COMMENT ON VIEW yield_curve IS 'One row per day and tenor of the government''s yield curve. A later file replaces an earlier one.';
COMMENT ON COLUMN yield_curve.date IS 'The day.';
COMMENT ON COLUMN yield_curve.tenor IS 'The years to maturity.';
COMMENT ON COLUMN yield_curve.yield IS 'The yield, as a fraction.';
COMMENT ON COLUMN yield_curve.source_id IS 'The ingest, in `sources`.';

-- What a user's file states of a deposit. An issuer may be stated for any instrument but a stock.
ALTER TABLE internal.book_entries ADD COLUMN rate DOUBLE;
ALTER TABLE internal.book_entries ADD COLUMN placed_on DATE;
ALTER TABLE internal.book_entries ADD COLUMN maturity DATE;
ALTER TABLE internal.book_entries ADD COLUMN issuer VARCHAR;
-- All that a trade of a bond paid or brought in, with accrued interest and fees, if the log says.
ALTER TABLE internal.book_entries ADD COLUMN net_idr BIGINT;

ALTER TABLE portfolio_positions ADD COLUMN maturity DATE;
ALTER TABLE portfolio_positions ADD COLUMN issuer VARCHAR;
COMMENT ON COLUMN portfolio_positions.maturity IS 'The day on which a bond or a deposit is repaid. NULL where no terms give one.';
COMMENT ON COLUMN portfolio_positions.issuer IS 'Who owes a bond or a deposit: Government, a listed company''s code, or another name. NULL for a stock, and where it is not known.';
COMMENT ON COLUMN portfolio_positions.price_origin IS 'close; own, from the user''s file; curve, for a bond whose last yield has moved with the curve since price_date; or model, as for rights that are valued from their stock.';

CREATE TABLE portfolio_rates (
    portfolio VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    from_years INTEGER NOT NULL,
    to_years INTEGER,
    value_idr BIGINT NOT NULL,
    duration DOUBLE,
    basis_point_idr BIGINT NOT NULL
);
COMMENT ON TABLE portfolio_rates IS 'One row per portfolio, trading day and band of maturity in which it holds bonds with terms. The sums over a day''s rows are the portfolio''s figures.';
COMMENT ON COLUMN portfolio_rates.portfolio IS 'The portfolio''s name.';
COMMENT ON COLUMN portfolio_rates.as_of IS 'The trading day.';
COMMENT ON COLUMN portfolio_rates.from_years IS 'The band has the bonds with at least so many years to maturity.';
COMMENT ON COLUMN portfolio_rates.to_years IS 'They have fewer years than this. NULL for the last band.';
COMMENT ON COLUMN portfolio_rates.value_idr IS 'Their value, with accrued interest.';
COMMENT ON COLUMN portfolio_rates.duration IS 'Their part of the portfolio''s modified duration: each one''s weight times its duration, in years. NULL where the net value is not above zero.';
COMMENT ON COLUMN portfolio_rates.basis_point_idr IS 'What they lose if their yields rise by one basis point, 0.01 percentage points.';
