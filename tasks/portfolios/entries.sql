-- The entries that the portfolios' days from $since on depend on, under the newest codes.
--   recent: those of these days, and any that wait for their prices.
--   mark:   the last own price of each instrument before them.
--   kind:   the kind last declared for each instrument, which holds for its whole history.
--   proxy:  each statement of what carries an instrument's risk.
--   terms:  each statement of a deposit's terms or of an issuer, and each payment of its interest.
--   start:  the dates of each portfolio's first entry, first log and first word of cash.
WITH books AS NOT MATERIALIZED (
    SELECT entries.* REPLACE (coalesce(newest, entries.ticker) AS ticker)
    FROM internal.book_entries AS entries
    SEMI JOIN wanted USING (portfolio)
    LEFT JOIN renames ON renames.ticker = entries.ticker AND as_of < until
    WHERE in_force
)
SELECT
    'recent' AS part, portfolio, ticker, as_of, action, shares AS units, price_idr, fee_idr, source,
    source_row, net_idr
FROM books WHERE as_of >= $since
UNION ALL BY NAME
SELECT 'mark' AS part, portfolio, ticker, unnest(arg_max(
    {as_of: as_of, action: action, price_idr: price_idr}, (as_of, action = 'hold', source_row, price_idr)
))
FROM books WHERE as_of < $since AND price_idr IS NOT NULL AND action <> 'exercise'
GROUP BY portfolio, ticker
UNION ALL BY NAME
SELECT 'kind' AS part, portfolio, ticker, arg_max(kind, (as_of, source, source_row)) AS kind
FROM books WHERE kind IS NOT NULL GROUP BY portfolio, ticker
UNION ALL BY NAME
SELECT 'proxy' AS part, portfolio, ticker, as_of, proxy, beta FROM books WHERE beta IS NOT NULL
UNION ALL BY NAME
SELECT
    'terms' AS part, portfolio, ticker, as_of, action, price_idr, source_row, rate, placed_on,
    maturity, issuer
FROM books
SEMI JOIN (FROM books WHERE maturity IS NOT NULL OR issuer IS NOT NULL) USING (portfolio, ticker)
UNION ALL BY NAME
SELECT
    'start' AS part, portfolio, min(as_of) AS opened_on,
    min(as_of) FILTER (action <> 'hold') AS logged_on,
    min(as_of) FILTER (action IN ('deposit', 'withdrawal') OR (action = 'hold' AND ticker = 'IDR'))
        AS funded_on
FROM books GROUP BY portfolio
