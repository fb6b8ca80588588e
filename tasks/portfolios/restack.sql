-- On each portfolio's date in `touched`, puts in force the newest layer that replaces, and any that
-- were added after it.
UPDATE internal.book_entries AS entries SET in_force = entries.layer >= newest.layer
FROM (
    SELECT portfolio, as_of, action = 'hold' AS is_snapshot, coalesce(max(layer) FILTER (NOT is_added), 0) AS layer
    FROM internal.book_entries SEMI JOIN touched USING (portfolio, as_of)
    GROUP BY ALL
) AS newest
WHERE (entries.portfolio, entries.as_of, action = 'hold') = (newest.portfolio, newest.as_of, is_snapshot)
    AND in_force <> (entries.layer >= newest.layer)
