-- An alert that closed while its destination was down is still news for some days, not for ever.
SELECT as_of, subject, rule, message, severity
FROM alerts
ANTI JOIN (FROM internal.alert_deliveries WHERE destination = $destination)
    USING (as_of, subject, rule)
WHERE sent_at IS NULL
    AND NOT list_contains($muted::VARCHAR[], rule)
    AND (closed_on IS NULL OR raised_at > now() - INTERVAL 4 DAYS)
ORDER BY as_of DESC, severity, subject
