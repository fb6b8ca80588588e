-- The entries that each portfolio's days from `first_day` on depend on, under the newest codes.
--   recent: those of these days. A dividend that the warehouse knows is booked from there, not twice.
--   mark:   the last own price of each instrument before them.
--   kind:   the kind last declared for each instrument, which holds for its whole history.
--   proxy:  each statement of what carries an instrument's risk.
WITH books AS NOT MATERIALIZED (
    SELECT entries.* REPLACE (coalesce(newest, entries.ticker) AS ticker), first_day
    FROM internal.book_entries AS entries
    JOIN wanted USING (portfolio)
    LEFT JOIN renames ON renames.ticker = entries.ticker AND as_of < until
    WHERE in_force AND as_of <= $as_of
), funded AS (
    SELECT portfolio, min(as_of) AS funded_on FROM books
    WHERE action IN ('deposit', 'withdrawal') OR (action = 'hold' AND ticker = 'IDR')
    GROUP BY portfolio
)
SELECT
    'recent' AS part, portfolio, ticker, as_of, action, price_idr, fee_idr, source_row,
    if(action = 'dividend' AND EXISTS (
        FROM corporate_actions AS known
        WHERE known.kind = 'dividend' AND known.ticker = books.ticker
            AND as_of BETWEEN known.date AND coalesce(payment_date, known.date + 30) + 15
    ), 0, shares) AS shares,
    coalesce(as_of >= funded_on, false) AS is_funded
FROM books LEFT JOIN funded USING (portfolio)
WHERE as_of >= $earliest AND as_of >= first_day
UNION ALL BY NAME
SELECT
    'mark' AS part, portfolio, ticker, max(as_of) AS as_of,
    arg_max(price_idr, (as_of, action = 'hold', source_row)) AS price_idr
FROM books WHERE as_of < first_day AND price_idr IS NOT NULL GROUP BY portfolio, ticker
UNION ALL BY NAME
SELECT 'kind' AS part, portfolio, ticker, arg_max(kind, (as_of, layer)) AS kind
FROM books WHERE kind IS NOT NULL GROUP BY portfolio, ticker
UNION ALL BY NAME
SELECT 'proxy' AS part, portfolio, ticker, as_of, proxy, beta FROM books WHERE beta IS NOT NULL
