-- A forecast's realized_date is the as_of of the stock's next one.
SELECT later.ticker, later.as_of, earlier.var, later.var
FROM watched AS earlier
JOIN watched AS later ON later.ticker = earlier.ticker AND later.as_of = earlier.realized_date
WHERE later.var >= (1 + $jump) * earlier.var
