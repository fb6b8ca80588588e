-- For each file, another stock that has the same closes on nearly all the sampled days that it has.
-- Rows that are stored already were asked about then, and a renamed stock may have both codes.
WITH new AS (
    FROM sample ANTI JOIN internal.quotes USING (ticker, date, close)
), known AS NOT MATERIALIZED (
    SELECT ticker AS other, date, close FROM internal.quotes
    UNION ALL SELECT ticker, date, close FROM incoming
), suspects AS (
    SELECT file, ticker, other, count(DISTINCT date) AS equal_days
    FROM new JOIN known USING (date, close)
    WHERE other <> ticker AND NOT EXISTS (
        FROM internal.events AS renames
        WHERE list_has_all([renames.ticker, renames.new_ticker], [new.ticker, other])
    )
    GROUP BY ALL HAVING equal_days >= 10 AND count(DISTINCT close) >= 6
)
SELECT DISTINCT ON (file) file, ticker, other
FROM suspects JOIN new USING (file, ticker) JOIN known USING (other, date)
GROUP BY file, ticker, other, equal_days
HAVING equal_days >= 0.9 * count(DISTINCT date)
ORDER BY other
