SELECT date, 'Quarantined row' AS kind, cause AS message FROM quarantine
WHERE ticker = $subject AND coalesce(date <= $as_of OR NOT $is_past, true)
UNION ALL
SELECT date, 'Sources disagree', format('Close {:g} in use; another source has {:g}.', close, other_close)
FROM disagreements
WHERE ticker = $subject AND date <= $as_of
UNION ALL
SELECT
    date,
    if(kind = 'basis', 'Change of source', 'Split or rights issue'),
    format('Earlier closes are {:.4g} times as large. The return allows for that.', share_ratio)
FROM corporate_actions
WHERE ticker = $subject AND date <= $as_of AND kind <> 'dividend'
ORDER BY date DESC, kind
