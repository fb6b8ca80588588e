-- The stocks whose kept rows no longer hold. A new or a vanished split changes the split factor of
-- every earlier price, and the amount of every earlier dividend from an adjusted list.
WITH old AS (
    SELECT ticker, date, share_ratio FROM corporate_actions JOIN windows USING (ticker)
    WHERE kind = 'adjustment' AND date > kept_until
), new AS (
    SELECT ticker, date, share_ratio FROM actions JOIN windows USING (ticker)
    WHERE kind = 'adjustment' AND date > kept_until
)
SELECT ticker FROM ((FROM old EXCEPT FROM new) UNION (FROM new EXCEPT FROM old))
UNION
SELECT ticker FROM prices JOIN kept USING (ticker, date, source_id)
WHERE prices.split_factor <> kept.split_factor
UNION
-- Older prices from another source, which too few days shared with the exchange have scaled so far.
SELECT ticker
FROM (
    SELECT ticker, max(date) AS last_used
    FROM prices JOIN windows USING (ticker) JOIN sources USING (source_id)
    WHERE kind <> 'exchange' AND date <= kept_until
    GROUP BY ticker, read_from HAVING last_used < read_from
)
JOIN windows USING (ticker)
JOIN internal.quotes USING (ticker)
WHERE kind <> 'exchange'
GROUP BY ticker HAVING count(*) FILTER (date > last_used AND date <= kept_until) < $overlap_days
