MERGE INTO internal.stage_progress USING (
    SELECT
        $stage AS stage, subject, fingerprint,
        (SELECT coalesce(max(version), 0) FROM internal.input_digests) AS version, done_until
    FROM done
) AS fresh USING (stage, subject)
WHEN MATCHED THEN UPDATE
WHEN NOT MATCHED THEN INSERT
