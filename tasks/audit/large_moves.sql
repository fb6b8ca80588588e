-- Prices are as traded. A stock's first day has wider limits. A list without dates may name a
-- special board to which the stock moved only later, so that leaves the board unknown.
WITH moves AS (
    SELECT ticker, date, previous * split_factor AS previous, close * split_factor AS close
    FROM prices
    JOIN (SELECT ticker, min(date) AS first_day FROM prices GROUP BY ticker) USING (ticker)
    WHERE date BETWEEN $since AND $newest AND date > first_day AND abs(close / previous - 1) > $least
)
SELECT moves.*, CASE WHEN value NOT IN $special THEN 0 WHEN dated THEN 1 END::DOUBLE AS special
FROM moves
LEFT JOIN (FROM stock_facts WHERE fact = 'board') AS boards ON boards.ticker = moves.ticker
    AND date BETWEEN coalesce(first_date, DATE '0001-01-01') AND coalesce(last_date, DATE '9999-12-31')
