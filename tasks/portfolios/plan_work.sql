WITH stored AS (
    SELECT progress.*, kind
    FROM internal.portfolio_progress AS progress JOIN portfolios USING (portfolio)
)
SELECT
    portfolio, kind, history, settings, started_on, done_until,
    done_until IS NULL AND portfolio IN (SELECT portfolio FROM stored) AS is_other_kind,
    if(history_digest = history, changed_from, DATE '0001-01-01') AS redo_from,
    coalesce(settings_digest <> settings, false)
        OR (settings_digest IS NOT NULL AND coalesce(changed_from <= done_until, false)) AS is_changed
FROM wanted LEFT JOIN stored USING (portfolio, kind)
ORDER BY portfolio
