-- A hash of the market data of each day. A fact counts on its first day and after its last, and
-- not before its stock has prices, so that a new listing does not change earlier days.
WITH listed AS (
    SELECT ticker, min(date) AS listed_on FROM prices GROUP BY ticker
), facts AS (
    SELECT * FROM stock_facts JOIN listed USING (ticker) WHERE fact <> 'dividends'
), hashes (date, digest) AS (
    SELECT date, hash(*COLUMNS(* EXCLUDE (source, source_row, source_id))) FROM prices
    UNION ALL
    SELECT date, hash(*COLUMNS(*)) FROM returns
    UNION ALL
    SELECT date, hash(*COLUMNS(* EXCLUDE (source))) FROM corporate_actions
    UNION ALL
    SELECT known_on, hash(name, date, value) FROM factors
    UNION ALL
    SELECT greatest(first_date, listed_on), hash(ticker, fact, value, dated) FROM facts
    UNION ALL
    SELECT greatest(last_date + 1, listed_on), hash(ticker, fact, value) FROM facts
    WHERE last_date IS NOT NULL
)
SELECT date, bit_xor(digest) AS digest FROM hashes GROUP BY date
