-- What was left of a portfolio's orders at one close, with that day's prices.
SELECT fills.ticker, open_lots * $lot * sign(shares) AS shares, fills.price_idr
FROM internal.fills
JOIN internal.orders
    ON (orders.portfolio, orders.as_of, orders.ticker) = (fills.portfolio, ordered_on, fills.ticker)
WHERE fills.portfolio = $name AND fills.as_of = $day AND open_lots > 0
ORDER BY fills.ticker
