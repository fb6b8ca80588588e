CREATE TABLE changes (
    change_id VARCHAR NOT NULL,
    made_at TIMESTAMPTZ NOT NULL,
    made_by VARCHAR NOT NULL,
    made_with VARCHAR NOT NULL,
    description VARCHAR NOT NULL,
    run_id VARCHAR
);
COMMENT ON TABLE changes IS 'One row each time that a person changed the warehouse, on the dashboard or with a command. Scheduled runs are only in runs.';
COMMENT ON COLUMN changes.change_id IS 'Identifies the change. A form that is sent twice has the same id, and is carried out once.';
COMMENT ON COLUMN changes.made_at IS 'When the work began.';
COMMENT ON COLUMN changes.made_by IS 'The user who was signed in, or the login name of whoever typed the command.';
COMMENT ON COLUMN changes.made_with IS 'dashboard or command.';
COMMENT ON COLUMN changes.description IS 'What was asked for, in words or as the command line.';
COMMENT ON COLUMN changes.run_id IS 'The run that did the work, whose row in runs says how it ended. NULL for an acknowledgement.';

COMMENT ON COLUMN alert_acknowledgements.subject IS 'The alert''s stock, portfolio or flow, or one account of an alert about many portfolios.';
COMMENT ON COLUMN alert_acknowledgements.acknowledged_by IS 'The user who was signed in. For the command, the name given with --by, else the login name.';

-- Each account of an alert about many portfolios, with the columns of internal.acknowledged_alerts.
-- An account is acknowledged by itself, or else with its whole group.
CREATE VIEW internal.account_alerts AS
SELECT many.* REPLACE (
    account.portfolio AS subject,
    account.message AS message,
    account.severity AS severity,
    coalesce(own.acknowledged_by, many.acknowledged_by) AS acknowledged_by,
    coalesce(own.acknowledged_at, many.acknowledged_at) AS acknowledged_at,
    CASE WHEN own.acknowledged_at IS NULL THEN many.note ELSE own.note END AS note
)
FROM portfolio_alerts AS account
JOIN internal.acknowledged_alerts AS many
    ON many.subject = 'portfolios' AND many.as_of = account.as_of AND many.rule = account.rule
LEFT JOIN (
    SELECT DISTINCT ON (as_of, subject, rule) * FROM alert_acknowledgements
    ORDER BY acknowledged_at DESC
) AS own ON own.as_of = account.as_of AND own.subject = account.portfolio
    AND own.rule = account.rule AND own.acknowledged_at >= many.raised_at
WHERE NOT EXISTS (
    FROM alerts
    WHERE alerts.as_of = account.as_of AND alerts.subject = account.portfolio
        AND alerts.rule = account.rule AND (alerts.closed_on IS NULL OR many.closed_on IS NOT NULL)
);
