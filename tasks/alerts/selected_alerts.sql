-- An account inside an alert about many portfolios is found only by its name.
FROM (
    FROM internal.acknowledged_alerts
    UNION ALL BY NAME
    FROM internal.account_alerts WHERE $subject::VARCHAR IS NOT NULL
)
WHERE coalesce(lower(subject) = lower($subject::VARCHAR), true)
    AND coalesce(rule = lower($rule::VARCHAR), true)
    AND coalesce(as_of = $day::DATE, closed_on IS NULL)
ORDER BY acknowledged_at IS NOT NULL, severity, as_of DESC, rule, subject
