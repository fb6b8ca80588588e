-- A stock's first day has wider limits.
SELECT ticker, date, previous, close / previous - 1 AS move
FROM prices
JOIN (SELECT ticker, min(date) AS first_day FROM prices GROUP BY ticker) USING (ticker)
WHERE date BETWEEN $since AND $newest AND date > first_day
    AND previous >= $floor AND abs(close / previous - 1) > $least
