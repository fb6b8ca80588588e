-- The newest day also has the alerts raised since its close, such as those of stale data.
WITH open_alerts AS (
    SELECT *, CASE
        WHEN subject IN (SELECT portfolio FROM portfolios) THEN 'portfolio'
        WHEN subject IN (SELECT ticker FROM latest_risk) THEN 'stock'
        ELSE 'system'
    END AS about,
    subject IN (SELECT ticker FROM portfolio_positions WHERE as_of = $as_of) AS is_held
    FROM internal.acknowledged_alerts
    WHERE if($is_past, as_of <= $as_of AND coalesce(closed_on > $as_of, true), closed_on IS NULL)
)
FROM open_alerts
ORDER BY severity <> 'critical', acknowledged_at IS NOT NULL,
    about = 'stock', NOT is_held, as_of DESC, rule, subject
