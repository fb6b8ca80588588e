-- Bonds bear only on the portfolios that name one. A bond's terms hold for all days. Every price
-- counts for each of those portfolios, because a bond without prices takes the risk of the others.
WITH named AS (
    SELECT DISTINCT portfolio, ticker FROM internal.book_entries SEMI JOIN bonds USING (ticker)
    WHERE in_force
), published AS (
    SELECT date, hash(sum(digest::UHUGEINT)) AS digest
    FROM (
        SELECT date, hash(ticker, price, yield, coupon, maturity, payments_a_year) AS digest
        FROM bond_prices JOIN bonds USING (ticker)
        UNION ALL SELECT date, hash(tenor, yield) FROM yield_curve
    )
    GROUP BY date
), with_issuers AS (
    SELECT portfolio FROM named JOIN bonds USING (ticker) WHERE issuer <> 'Government'
    UNION SELECT portfolio FROM internal.book_entries WHERE in_force AND issuer IS NOT NULL
)
SELECT portfolio AS subject, date, digest FROM (SELECT DISTINCT portfolio FROM named), published
UNION ALL
SELECT portfolio, DATE '0001-01-01', hash(ticker, issuer, coupon, maturity, payments_a_year)
FROM named JOIN bonds USING (ticker)
UNION ALL
-- An issuer that is given by its name is found in the listings.
SELECT portfolio, DATE '0001-01-01', (SELECT hash(sum(hash(ticker, name)::UHUGEINT)) FROM listings)
FROM with_issuers
