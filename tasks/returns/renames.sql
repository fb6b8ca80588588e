-- The latest first. A rename that was announced ahead waits until prices reach its day.
SELECT ticker, date, new_ticker, source_id
FROM internal.events JOIN sources USING (source_id)
WHERE events.kind = 'rename' AND new_ticker <> ticker
    AND date <= greatest(ingested_at::DATE, (SELECT max(date) FROM internal.quotes))
    AND NOT EXISTS (
        FROM internal.events AS mergers
        WHERE mergers.kind = 'merger' AND mergers.ticker = events.ticker
            AND mergers.new_ticker = events.new_ticker
    )
ORDER BY date DESC, ticker
