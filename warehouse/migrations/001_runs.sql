CREATE SCHEMA internal;

CREATE TABLE internal.migrations (version INTEGER NOT NULL, applied_at TIMESTAMPTZ NOT NULL);

CREATE TABLE runs (
    run_id VARCHAR NOT NULL,
    flow VARCHAR NOT NULL,
    started_at TIMESTAMPTZ NOT NULL,
    ended_at TIMESTAMPTZ,
    state VARCHAR NOT NULL,
    error VARCHAR,
    step_seconds MAP(VARCHAR, DOUBLE),
    counts MAP(VARCHAR, BIGINT),
    notes VARCHAR[],
    settings JSON NOT NULL,
    version VARCHAR NOT NULL
);
COMMENT ON TABLE runs IS 'One row per flow run.';
COMMENT ON COLUMN runs.run_id IS 'The flow run''s id in Prefect. Figures carry the id of the run that made them.';
COMMENT ON COLUMN runs.flow IS 'daily, ingest, backfill or rebalance.';
COMMENT ON COLUMN runs.started_at IS 'When the run got the write lock.';
COMMENT ON COLUMN runs.ended_at IS 'When its last step ended.';
COMMENT ON COLUMN runs.state IS 'running, completed, failed, cancelled (by Ctrl-C or SIGTERM) or crashed (killed).';
COMMENT ON COLUMN runs.error IS 'Why it failed.';
COMMENT ON COLUMN runs.step_seconds IS 'Seconds taken by each step, in order.';
COMMENT ON COLUMN runs.counts IS 'Rows and stocks handled, by kind.';
COMMENT ON COLUMN runs.notes IS 'What the run skipped or warned of.';
COMMENT ON COLUMN runs.settings IS 'The settings in force.';
COMMENT ON COLUMN runs.version IS 'The version of idxrisk.';

CREATE TABLE alerts (
    as_of DATE NOT NULL,
    subject VARCHAR NOT NULL,
    rule VARCHAR NOT NULL,
    message VARCHAR NOT NULL,
    severity VARCHAR NOT NULL,
    raised_at TIMESTAMPTZ NOT NULL,
    run_id VARCHAR,
    sent_at TIMESTAMPTZ,
    closed_on DATE
);
COMMENT ON TABLE alerts IS 'One row per alert.';
COMMENT ON COLUMN alerts.as_of IS 'The day that the alert is about.';
COMMENT ON COLUMN alerts.subject IS 'The stock, portfolio or flow concerned.';
COMMENT ON COLUMN alerts.rule IS 'The rule that raised it.';
COMMENT ON COLUMN alerts.message IS 'What happened, in plain words.';
COMMENT ON COLUMN alerts.severity IS 'warning or critical.';
COMMENT ON COLUMN alerts.raised_at IS 'When it was stored.';
COMMENT ON COLUMN alerts.run_id IS 'The run that raised it; NULL for a missed run.';
COMMENT ON COLUMN alerts.sent_at IS 'When it had reached every destination; NULL until then.';
COMMENT ON COLUMN alerts.closed_on IS 'The day on which it no longer held; NULL while it is open.';

-- The destinations that an alert has reached, while others still wait for it.
CREATE TABLE internal.alert_deliveries (
    as_of DATE NOT NULL,
    subject VARCHAR NOT NULL,
    rule VARCHAR NOT NULL,
    destination VARCHAR NOT NULL
);

-- The first day that was watched. What came before it is history, and raises no alert.
CREATE TABLE internal.alert_start (as_of DATE NOT NULL);
