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
