-- Release 2 knew a destination by its place in the list, such as '2 (mailto)'.
INSERT INTO internal.alert_deliveries BY NAME
SELECT deliveries.* REPLACE (key AS destination)
FROM internal.alert_deliveries AS deliveries JOIN listed ON place = destination;
DELETE FROM internal.alert_deliveries WHERE destination IN (SELECT place FROM listed);

-- An alert that has opened again is news to everybody.
DELETE FROM internal.alert_deliveries AS deliveries WHERE NOT EXISTS (
    FROM alerts
    WHERE (alerts.as_of, alerts.subject, alerts.rule)
            = (deliveries.as_of, deliveries.subject, deliveries.rule)
        AND raised_at <= delivered_at
);

DELETE FROM internal.failing_destinations WHERE destination NOT IN (SELECT key FROM listed);
