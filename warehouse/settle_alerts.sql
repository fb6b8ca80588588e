-- An alert of an earlier day closes on the next trading day. One that had been corrected and is
-- true after all is raised, and sent, again.
MERGE INTO alerts USING (
    SELECT found.*, CASE WHEN as_of < $today THEN coalesce(date, $today) END AS closed_on
    FROM found
    ASOF LEFT JOIN (
        SELECT DISTINCT date FROM returns WHERE date > (SELECT min(as_of) FROM found)
    ) ON date > as_of
) AS found USING (as_of, subject, rule)
WHEN MATCHED AND is_folded THEN UPDATE SET closed_on = coalesce(alerts.closed_on, found.as_of)
WHEN MATCHED AND corrected_at IS NOT NULL THEN UPDATE SET
    message = found.message, severity = found.severity, closed_on = found.closed_on,
    corrected_at = NULL, raised_at = now(), sent_at = NULL, run_id = $run_id
WHEN MATCHED THEN UPDATE SET
    message = found.message, severity = found.severity, closed_on = found.closed_on
WHEN NOT MATCHED AND found.as_of >= $news_from AND NOT is_folded THEN
    INSERT (as_of, subject, rule, message, severity, closed_on, raised_at, run_id)
    VALUES (
        found.as_of, found.subject, found.rule, found.message, found.severity, found.closed_on,
        now(), $run_id
    )
