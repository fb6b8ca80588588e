-- The files from before the upgrade whose rows may be missing once the chosen sources are gone:
-- earlier ones if a chosen source replaced rows, and later ones that repeated stored rows.
WITH untraced AS (
    FROM sources SEMI JOIN internal.untraced_sources USING (source_id)
), others AS (
    FROM untraced ANTI JOIN chosen USING (source_id)
    ANTI JOIN (FROM withdrawals WHERE ticker IS NULL) USING (source_id)
), of_these_stocks AS (
    SELECT source_id FROM internal.quotes WHERE ticker IN (SELECT unnest(names) FROM gone_rows)
    UNION SELECT source_id FROM listings WHERE ticker IN (SELECT unnest(names) FROM gone_rows)
), of_other_stocks AS (
    SELECT source_id FROM internal.quotes UNION SELECT source_id FROM listings
    EXCEPT FROM of_these_stocks
)
SELECT others.source
FROM others JOIN (FROM untraced SEMI JOIN chosen USING (source_id)) AS gone USING (kind)
WHERE others.source_id NOT IN (FROM of_other_stocks) AND (
    others.source_id < gone.source_id AND gone.changed > 0
    OR others.source_id > gone.source_id AND others.unchanged > 0
)
GROUP BY others.source
ORDER BY min(others.source_id)
