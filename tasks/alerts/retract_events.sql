DELETE FROM alerts WHERE (as_of, subject, rule) IN (SELECT (as_of, subject, rule) FROM retracted);

DELETE FROM internal.alert_deliveries
WHERE (as_of, subject, rule) IN (SELECT (as_of, subject, rule) FROM retracted);

DELETE FROM alert_acknowledgements
WHERE (as_of, subject, rule) IN (SELECT (as_of, subject, rule) FROM retracted);

-- The later days that closed these have gone.
UPDATE alerts SET closed_on = NULL
WHERE list_contains($rules, rule) AND as_of >= $last_day AND closed_on > $last_day;

UPDATE internal.alert_start SET as_of = least(as_of, $last_day);
