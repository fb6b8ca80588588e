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
