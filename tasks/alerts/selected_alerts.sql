FROM internal.acknowledged_alerts
WHERE coalesce(lower(subject) = lower($subject::VARCHAR), true)
    AND coalesce(rule = lower($rule::VARCHAR), true)
    AND coalesce(as_of = $day::DATE, closed_on IS NULL)
ORDER BY acknowledged_at IS NOT NULL, severity, as_of DESC, rule, subject
