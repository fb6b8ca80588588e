-- Each traded day's prices as they were traded, without any dividend. Follows special_boards.sql.
, traded AS (
    SELECT ticker, date, coalesce(split_factor, 1) AS factor,
        round(returns.close * factor, 2) AS close,
        round((returns.close + dividend_idr) / exp(log_return) * factor, 2) AS previous,
        round(least(low, returns.close) * factor, 2) AS low,
        bid IS NOT NULL AS has_bid
    FROM (SELECT returns.* FROM returns JOIN wanted USING (ticker) WHERE date >= read_from) AS returns
    LEFT JOIN (
        SELECT prices.* FROM prices JOIN wanted USING (ticker) WHERE date >= read_from
    ) USING (ticker, date)
)
SELECT traded.* EXCLUDE (factor), special
FROM traded
LEFT JOIN special_boards AS board ON board.ticker = traded.ticker AND date BETWEEN since AND until
ORDER BY traded.ticker, date
