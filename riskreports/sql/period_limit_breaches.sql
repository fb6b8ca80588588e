-- One row for each unbroken run of days over a limit, with the newest acknowledgement of its alerts.
WITH breaches AS (
    SELECT rule, subject, since, max(as_of) AS last_day, count(*) AS days,
        arg_min(figure, headroom) AS figure, arg_min(bound, headroom) AS bound,
        arg_max(cause, as_of) AS cause, any_value(confidence) AS confidence
    FROM portfolio_limit_checks JOIN portfolios USING (portfolio)
    WHERE portfolio = $subject AND exceeded AND as_of BETWEEN $first_day AND $last_day
    GROUP BY ALL
)
SELECT breaches.*, nullif(last_day, $last_day) AS until, acknowledged_by, acknowledged_at, seen.note
FROM breaches
LEFT JOIN (
    SELECT as_of, subject, rule, acknowledged_by, acknowledged_at, note FROM alert_acknowledgements
    UNION ALL
    SELECT as_of, subject, rule, acknowledged_by, acknowledged_at, note FROM internal.account_alerts
) AS seen
    ON seen.subject = $subject AND seen.rule = 'limit_' || breaches.rule
    AND seen.as_of BETWEEN since AND last_day
QUALIFY row_number() OVER (
    PARTITION BY breaches.rule, breaches.subject, since ORDER BY acknowledged_at DESC NULLS LAST
) = 1
ORDER BY until DESC NULLS FIRST, since, breaches.rule, breaches.subject
