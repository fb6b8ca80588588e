-- A fact counts on its first day and after its last, and not before its stock has prices, so that a
-- new listing does not change earlier days. A rename bears on entries of any date.
WITH facts AS (
    FROM stock_facts
    JOIN (SELECT ticker, min(date) AS listed_on FROM prices GROUP BY ticker) USING (ticker)
    WHERE fact NOT IN ('dividends', 'haircut')
)
SELECT '' AS subject, greatest(first_date, listed_on) AS date, hash(ticker, fact, value, dated) AS digest
FROM facts
UNION ALL
SELECT '', greatest(last_date + 1, listed_on), hash(ticker, fact, value) FROM facts WHERE last_date IS NOT NULL
UNION ALL
-- An index is only partly known while it has members without prices.
SELECT '', day, hash(ticker, value, day)
FROM stock_facts ANTI JOIN facts USING (ticker),
    unnest([coalesce(first_date, DATE '0001-01-01'), last_date + 1]) AS edges (day)
WHERE fact = 'index' AND day IS NOT NULL
UNION ALL
SELECT '', DATE '0001-01-01', hash(ticker, date, newest) FROM internal.renames
