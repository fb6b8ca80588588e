-- As known on the chosen day: an end that lies after it is left open.
SELECT fact, replace(replace(value, 'true', 'yes'), 'false', 'no') AS value, first_date,
    if(last_date < $as_of, last_date, NULL) AS last_date
FROM stock_facts
WHERE ticker = $subject AND fact NOT IN ('dividends', 'renamed_to')
    AND coalesce(first_date <= $as_of OR (fact = 'delisted' AND NOT $is_past), true)
UNION ALL
SELECT 'former_ticker', ticker, NULL, first_date - 1
FROM stock_facts WHERE fact = 'renamed_to' AND value = $subject
ORDER BY last_date DESC NULLS FIRST, fact, value
