-- Each portfolio's first alert from the day on which this run has changed its figures.
SELECT portfolio, min(as_of) AS doubted_from
FROM portfolio_alerts
JOIN (
    SELECT portfolio, min(as_of) AS changed_from FROM superseded_portfolio_rows
    WHERE superseded_by = $run_id GROUP BY portfolio
) USING (portfolio)
WHERE as_of >= greatest(changed_from, (FROM internal.alert_start))
GROUP BY portfolio
