-- The days on which any stock traded, with the market's return: IHSG's where it has both that day
-- and the one before, else the stocks' average. Whole numbers add up the same in any order.
WITH days AS (
    SELECT date, avg((log_return * 1e9)::BIGINT) / 1e9 AS average
    FROM returns
    WHERE date <= $as_of
    GROUP BY date
), composite AS (
    SELECT date, value FROM factors WHERE name = 'IHSG' AND known_on <= date
)
SELECT date, coalesce(ln(value / lag(value) OVER (ORDER BY date)), average) AS market
FROM days LEFT JOIN composite USING (date)
ORDER BY date
