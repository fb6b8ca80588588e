-- What the search in the menu may mean, the exact matches first. Only a stock is found by a part.
SELECT 'stocks' AS section, ticker AS name, ticker = upper($text) AS exact
FROM (SELECT ticker FROM latest_risk UNION SELECT ticker FROM prices WHERE ticker = upper($text))
LEFT JOIN listings USING (ticker)
WHERE contains(lower(concat_ws(' ', ticker, listings.name)), lower($text))
UNION ALL
SELECT 'bonds', ticker, true FROM bonds WHERE ticker = upper($text)
UNION ALL
SELECT 'portfolios', portfolio, true FROM portfolios WHERE lower(portfolio) = lower($text)
ORDER BY exact DESC, section DESC
