-- The latest first. A rename that was announced ahead waits until prices reach its day.
SELECT ticker, date, new_ticker, source_id
FROM internal.events JOIN sources USING (source_id)
WHERE events.kind = 'rename' AND new_ticker <> ticker
    AND date <= greatest(ingested_at::DATE, (SELECT max(date) FROM internal.quotes))
ORDER BY date DESC, ticker
