-- The renames among `given` whose two codes were different stocks on the same days before it.
-- Some sources repeat the old history under the new code, on any split basis. That is one stock.
WITH periods AS (
    -- A code that was itself renamed stood for another company until then.
    SELECT given.ticker, given.date, given.new_ticker,
        coalesce(max(earlier.date), DATE '0001-01-01') AS since
    FROM given LEFT JOIN given AS earlier
        ON earlier.ticker IN (given.ticker, given.new_ticker) AND earlier.date <= given.date
        AND (earlier.ticker, earlier.date) <> (given.ticker, given.date)
    GROUP BY ALL
), trades AS (
    SELECT ticker, date AS day, kind, close, volume,
        ln(close / lag(close) OVER (PARTITION BY ticker, kind, basis ORDER BY date)) AS move
    FROM internal.quotes
    WHERE ticker IN (SELECT unnest([ticker, new_ticker]) FROM given) AND coalesce(volume, 1) > 0
), days AS (
    SELECT periods.*, old.day,
        bool_or(coalesce(
            CASE
                WHEN old.kind = 'exchange' AND new.kind = 'exchange'
                    THEN old.close = new.close AND old.volume IS NOT DISTINCT FROM new.volume
                ELSE abs(old.close / new.close - 1) < 0.01
                    OR abs(old.close * old.volume / (new.close * new.volume) - 1) < 0.01
                    OR abs(old.move - new.move) < least(0.001, abs(old.move) / 2)
            END, false
        )) AS is_alike,
        max(abs(coalesce(old.move, 0))) > 0 AS has_moved
    FROM periods
    JOIN trades AS old ON old.ticker = periods.ticker AND old.day >= since AND old.day < date
    JOIN trades AS new ON new.ticker = new_ticker AND new.day = old.day
    GROUP BY ALL
)
SELECT ticker, date, new_ticker, count(*) AS shared_days
FROM days GROUP BY ALL
HAVING count(*) FILTER (is_alike) < greatest(count(*) FILTER (has_moved), 1) / 2
ORDER BY ALL
