UPDATE alerts SET sent_at = now()
FROM (
    SELECT as_of, subject, rule FROM internal.alert_deliveries
    GROUP BY ALL HAVING list_has_all(list(destination), $destinations::VARCHAR[])
) AS reached
WHERE (alerts.as_of, alerts.subject, alerts.rule) = (reached.as_of, reached.subject, reached.rule);

DELETE FROM internal.alert_deliveries
WHERE (as_of, subject, rule) IN (SELECT as_of, subject, rule FROM alerts WHERE sent_at IS NOT NULL);
