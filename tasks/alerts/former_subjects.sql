-- The alerts of stocks and portfolios that have another name now, or have been deleted.
SELECT as_of, subject, rule, message, severity
FROM alerts
WHERE as_of >= $since AND list_contains($rules, rule) AND corrected_at IS NULL AND CASE
    WHEN rule = 'portfolio_breach' THEN
        subject <> $all_accounts AND subject NOT IN (SELECT portfolio FROM portfolios)
    ELSE EXISTS (FROM internal.renames WHERE ticker = subject AND date > as_of)
END
