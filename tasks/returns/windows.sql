-- For each stale ticker: rows up to kept_until stay. It lies a few returns before the first change,
-- which may repair or rename an earlier row. Quotes are read from still earlier, because the rules
-- look back. Factors are short, several bases may be ranked anew, and a renamed stock has rows
-- under several codes: those are done whole.
WITH codes AS (
    SELECT newest, unnest([ticker, newest]) AS ticker FROM internal.renames
), stale AS (
    -- The codes of a company are stale together.
    SELECT ticker, min(since) AS since
    FROM (
        FROM planned
        UNION ALL
        SELECT codes.ticker, since
        FROM codes JOIN (SELECT newest, since FROM codes JOIN planned USING (ticker)) USING (newest)
    )
    GROUP BY ticker
), whole AS (
    SELECT DISTINCT ticker FROM internal.quotes WHERE basis > 0
    UNION SELECT unnest([ticker, newest]) FROM internal.renames
    UNION SELECT unnest($factors)
), settled AS (
    SELECT ticker, max(date, 25) AS days
    FROM returns JOIN stale USING (ticker) ANTI JOIN whole USING (ticker)
    WHERE date < since
    GROUP BY ticker HAVING count(*) >= 25
), windows AS (
    SELECT
        ticker,
        since,
        coalesce(days[5], DATE '0001-01-01') AS kept_until,
        coalesce(days[25], DATE '0001-01-01') AS read_from
    FROM stale LEFT JOIN settled USING (ticker)
), sizes AS (
    SELECT ticker, count(*) AS quotes FROM windows JOIN internal.quotes USING (ticker)
    WHERE date >= read_from GROUP BY ticker
)
SELECT windows.*, coalesce(quotes, 0) AS quotes FROM windows LEFT JOIN sizes USING (ticker)
ORDER BY ticker
