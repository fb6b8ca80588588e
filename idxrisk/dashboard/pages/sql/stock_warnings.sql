SELECT date, 'Quarantined row' AS kind, cause AS message FROM quarantine
WHERE ticker = $subject AND coalesce(date <= $as_of OR NOT $is_past, true)
UNION ALL
SELECT date, 'Sources disagree', format('Close {:g} in use; another source has {:g}.', close, other_close)
FROM disagreements
WHERE ticker = $subject AND date <= $as_of
UNION ALL
SELECT date, if(kind = 'repaired', 'Repaired close', 'In doubt'), message
FROM doubts
WHERE ticker = $subject AND date <= $as_of
UNION ALL
SELECT
    date,
    upper(left(coalesce(action, 'split or rights issue'), 1))
        || replace(substr(coalesce(action, 'split or rights issue'), 2), '_', '-'),
    concat_ws(' ',
        'Terms: ' || terms || if(is_estimate, ', estimated from the index''s shares.', '.'),
        if(terms IS NULL, 'Its terms are not known.', NULL),
        if(kind = 'adjustment',
            format('Each share counts as {:.4g} from this day. The return allows for that.', share_ratio),
            NULL
        )
    )
FROM corporate_actions
WHERE ticker = $subject AND date <= $as_of AND kind <> 'dividend'
ORDER BY date DESC, kind
