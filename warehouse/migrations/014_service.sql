CREATE TABLE alert_acknowledgements (
    as_of DATE NOT NULL,
    subject VARCHAR NOT NULL,
    rule VARCHAR NOT NULL,
    acknowledged_by VARCHAR NOT NULL,
    acknowledged_at TIMESTAMPTZ NOT NULL,
    note VARCHAR
);
COMMENT ON TABLE alert_acknowledgements IS 'One row each time that somebody acknowledged an alert. Join it to alerts by as_of, subject and rule.';
COMMENT ON COLUMN alert_acknowledgements.as_of IS 'The day that the alert is about.';
COMMENT ON COLUMN alert_acknowledgements.subject IS 'The alert''s stock, portfolio or flow.';
COMMENT ON COLUMN alert_acknowledgements.rule IS 'The rule that raised the alert.';
COMMENT ON COLUMN alert_acknowledgements.acknowledged_by IS 'The name given with --by, else the user''s login name.';
COMMENT ON COLUMN alert_acknowledgements.acknowledged_at IS 'When. An alert that has been raised again since then is no longer acknowledged.';
COMMENT ON COLUMN alert_acknowledgements.note IS 'What they wrote.';

-- Each alert, with its newest acknowledgement since it was raised.
CREATE VIEW internal.acknowledged_alerts AS
SELECT alerts.*, seen.acknowledged_by, seen.acknowledged_at, seen.note
FROM alerts
LEFT JOIN (
    SELECT DISTINCT ON (as_of, subject, rule) * FROM alert_acknowledgements
    ORDER BY acknowledged_at DESC
) AS seen ON seen.as_of = alerts.as_of AND seen.subject = alerts.subject
    AND seen.rule = alerts.rule AND seen.acknowledged_at >= alerts.raised_at;
