SELECT rule, if(passed, 'passed', severity) AS result, message
FROM audits
WHERE run_id = (SELECT arg_max(run_id, audited_at) FROM audits)
UNION ALL
SELECT rule, 'quarantined', format('Rows set aside: {:,}', count(*)) FROM quarantine GROUP BY rule
ORDER BY result, rule
