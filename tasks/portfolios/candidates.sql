-- The stocks that traded on a day, most liquid first: by the median value traded on `days`, with
-- a day without trades as zero.
WITH stocks AS (
    SELECT ticker, count(*) AS observations
    FROM returns
    WHERE date <= $day
    GROUP BY ticker
    HAVING max(date) = $day
), recent AS (
    SELECT ticker, date, value_idr FROM returns WHERE date BETWEEN $since AND $day
)
SELECT ticker, observations
FROM stocks CROSS JOIN days LEFT JOIN recent USING (ticker, date)
GROUP BY ticker, observations
ORDER BY median(coalesce(value_idr, 0)) DESC, ticker
