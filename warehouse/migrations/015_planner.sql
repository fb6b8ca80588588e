-- One planner decides what every stage computes again. tasks/planner.py explains how.

-- A hash of the rows that an input has for one subject and day. The subject is a stock or a
-- portfolio, or '' for rows that bear on every subject. `version` rises with each change, and a
-- day whose rows are gone stays with a NULL digest.
CREATE TABLE internal.input_digests (
    input VARCHAR NOT NULL,
    subject VARCHAR NOT NULL,
    date DATE NOT NULL,
    digest UBIGINT,
    version BIGINT NOT NULL
);

-- How far each stage is done for each subject, from which version of the inputs, and under which
-- fingerprint of its revision and settings.
CREATE TABLE internal.stage_progress (
    stage VARCHAR NOT NULL,
    subject VARCHAR NOT NULL,
    fingerprint UBIGINT NOT NULL,
    version BIGINT NOT NULL,
    done_until DATE NOT NULL
);

DROP TABLE internal.stale_returns;
DROP TABLE internal.price_state;

ALTER TABLE alerts ADD COLUMN corrected_at TIMESTAMPTZ;
COMMENT ON COLUMN alerts.corrected_at IS 'When a correction or a withdrawal removed its cause and closed it. NULL for an alert that is, or was, true.';

-- Earlier days were watched by other rules, so their alerts stand as they are.
UPDATE internal.alert_start SET as_of = greatest(as_of, (SELECT max(as_of) FROM latest_risk));

-- Each alert, with its newest acknowledgement since it was raised.
CREATE OR REPLACE VIEW internal.acknowledged_alerts AS
SELECT alerts.*, seen.acknowledged_by, seen.acknowledged_at, seen.note
FROM alerts
LEFT JOIN (
    SELECT DISTINCT ON (as_of, subject, rule) * FROM alert_acknowledgements
    ORDER BY acknowledged_at DESC
) AS seen ON seen.as_of = alerts.as_of AND seen.subject = alerts.subject
    AND seen.rule = alerts.rule AND seen.acknowledged_at >= alerts.raised_at;

DROP TABLE internal.forecast_changes;

-- The first and last day that have ever had a forecast, under any of the company's codes. A span
-- never shrinks, so days whose data is withdrawn are forecast again when it comes back.
CREATE TABLE internal.forecast_spans AS
WITH codes AS (SELECT DISTINCT newest, unnest([ticker, newest]) AS ticker FROM internal.renames)
SELECT coalesce(codes.ticker, series.ticker) AS ticker, model,
    min(first_as_of) AS first_as_of, max(last_as_of) AS last_as_of
FROM internal.forecast_series AS series LEFT JOIN codes ON newest = series.ticker
GROUP BY ALL;

-- The models that the settings disable. What is stored for them is history, and not current.
CREATE TABLE internal.disabled_models (model VARCHAR NOT NULL);

ALTER TABLE runs ADD COLUMN flow_run_id VARCHAR;
UPDATE runs SET flow_run_id = run_id WHERE flow IN ('daily', 'ingest', 'backfill', 'rebalance');
COMMENT ON COLUMN runs.run_id IS 'The run''s id. Figures carry the id of the run that made them.';
COMMENT ON COLUMN runs.flow IS 'daily, ingest, backfill or rebalance; or a quick command, such as holdings or withdraw.';
COMMENT ON COLUMN runs.flow_run_id IS 'Its id in Prefect. NULL for a quick command that found no server, until a later run has one.';
