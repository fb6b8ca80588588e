-- A forecast's realized_date is the as_of of the stock's next one. A jump is measured on
-- the falls in price, as they are shown.
SELECT later.ticker, later.as_of, earlier.var, later.var
FROM watched AS earlier
JOIN watched AS later ON later.ticker = earlier.ticker AND later.as_of = earlier.realized_date
WHERE 1 - exp(-later.var) >= (1 + $jump) * (1 - exp(-earlier.var))
