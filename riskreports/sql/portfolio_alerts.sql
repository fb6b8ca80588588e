-- What was found on the day, and the portfolio's other open alerts, each with its acknowledgement.
WITH raised AS (
    FROM (FROM internal.acknowledged_alerts UNION ALL BY NAME FROM internal.account_alerts)
    WHERE subject = $subject AND (
        as_of = $as_of
        OR if($is_past, as_of <= $as_of AND coalesce(closed_on > $as_of, true), closed_on IS NULL)
    )
), found AS (
    FROM portfolio_alerts WHERE portfolio = $subject AND as_of = $as_of
)
SELECT DISTINCT ON (rule)
    $subject AS subject, 'portfolio' AS about, rule, as_of, acknowledged_by, acknowledged_at, note,
    coalesce(found.severity, raised.severity) AS severity,
    coalesce(found.message, raised.message) AS message,
    raised.subject IS NOT NULL AS is_raised
FROM found
FULL JOIN raised USING (as_of, rule)
-- An alert that was closed on its own day was not borne out.
WHERE found.portfolio IS NOT NULL OR coalesce(closed_on > as_of, true)
ORDER BY rule, as_of DESC
