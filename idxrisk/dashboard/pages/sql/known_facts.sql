SELECT if(fact = 'index', 'Members of ' || value, fact) AS fact, count(DISTINCT ticker) AS stocks,
    bool_or(dated) AS dated, max(first_date) AS last_change
FROM stock_facts WHERE fact <> 'dividends' GROUP BY 1
UNION ALL
SELECT if(kind = 'dividend', 'dividends', 'splits_and_rights_issues'), count(DISTINCT ticker), true,
    max(date)
FROM corporate_actions GROUP BY 1
ORDER BY fact
