-- The lately traded prices that fell by 3% or more in a day, without the special boards' stocks.
WITH traded AS (
    SELECT ticker, date, coalesce(split_factor, 1) AS factor,
        round((returns.close + dividend_idr) / exp(log_return) * factor, 2) AS previous,
        round(least(low, returns.close) * factor, 2) AS low
    FROM returns LEFT JOIN prices USING (ticker, date)
    WHERE date BETWEEN greatest($since, $last_day - $days::INTEGER) AND $last_day
)
SELECT traded.ticker, date, previous, low, value IS NOT NULL AS is_ordinary
FROM traded
LEFT JOIN stock_facts ON stock_facts.ticker = traded.ticker AND fact = 'board'
    AND date BETWEEN coalesce(first_date, date) AND coalesce(last_date, date)
WHERE low <= 0.97 * previous AND coalesce(value, '') NOT IN ('monitoring', 'acceleration')
