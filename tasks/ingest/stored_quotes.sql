-- $since repeats what the join says, so that older row groups are skipped.
SELECT quotes.* EXCLUDE (source_id, source_row)
FROM internal.quotes JOIN spans USING (ticker, kind)
WHERE date BETWEEN spans.first AND spans.last AND date >= $since
