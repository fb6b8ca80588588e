-- For each file, a stock whose stored history it contradicts. A history on another split basis is
-- the stored one times a factor that changes only at a few events, whereas the ratio to another
-- stock's prices changes on most days. And a new basis cannot arise without a new day or a split.
WITH stored AS (
    SELECT DISTINCT ON (ticker, kind, date) ticker, kind, date, close
    FROM internal.quotes SEMI JOIN incoming USING (ticker)
    WHERE close > 0
    ORDER BY source_id DESC
), extents AS (
    SELECT ticker, kind AS stored_kind, count(*) AS stored_days, max(date) AS stored_until
    FROM stored GROUP BY ALL
), deliveries AS (
    SELECT file, ticker, max(date) AS given_until, count(split) AS splits FROM incoming GROUP BY ALL
), pairs AS (
    SELECT
        file, ticker, date, incoming.kind, stored.kind AS stored_kind,
        incoming.close, stored.close AS stored_close, ln(incoming.close / stored.close) AS shift,
        shift - lag(shift) OVER (PARTITION BY file, ticker, stored.kind ORDER BY date) AS drift
    FROM incoming JOIN stored USING (ticker, date)
), overlap AS (
    SELECT
        file, ticker, kind, stored_kind, count(*) AS days,
        count(*) FILTER (abs(shift) > 0.05) AS different_days,
        count(*) FILTER (abs(drift) > 0.005) AS drifting_days,
        arg_max(abs(shift), date) AS last_shift,
        arg_max({'date': date, 'close': close, 'stored': stored_close}, date)
            FILTER (abs(shift) > 0.05) AS example
    FROM pairs GROUP BY ALL
)
SELECT DISTINCT ON (file) file, ticker, different_days, unnest(example)
FROM overlap JOIN extents USING (ticker, stored_kind) JOIN deliveries USING (file, ticker)
WHERE different_days >= greatest(5, least(20, stored_days / 2)) AND (
    drifting_days >= different_days / 3
    OR kind = stored_kind AND (
        kind = 'exchange' OR last_shift > 0.2 AND given_until = stored_until AND splits = 0
    )
)
ORDER BY different_days DESC, ticker
