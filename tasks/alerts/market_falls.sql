SELECT realized_date, count(*) AS stocks, count(*) FILTER (breach) AS breaches,
    -median(realized_return) AS loss, min_by(ticker, (realized_return, ticker), 5)
FROM watched
WHERE realized_date <= $last_day
GROUP BY realized_date
HAVING loss > 0 AND breaches >= greatest($fewest, $times * (1 - $confidence) * stocks)
