-- A haircut counts on its first day and after its last, whether or not its code has prices.
WITH haircuts AS (FROM stock_facts WHERE fact = 'haircut')
SELECT '' AS subject, first_date AS date, hash(ticker, value) AS digest FROM haircuts
UNION ALL
SELECT '', last_date + 1, hash(ticker) FROM haircuts WHERE last_date IS NOT NULL
