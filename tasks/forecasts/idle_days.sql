-- Each evening of a halt, beginning with the last traded day. Follows special_boards.sql.
, halts AS (
    SELECT DISTINCT ticker, as_of, coalesce(realized_date, DATE '9999-12-31') AS resumed
    FROM var_history
    WHERE $of_forecasts AND model = 'calibrated' AND coalesce(realized_date > as_of + 7, true)
    UNION ALL
    SELECT ticker, date, lead(date, 1, DATE '9999-12-31') OVER (PARTITION BY ticker ORDER BY date)
        AS resumed
    FROM returns SEMI JOIN wanted USING (ticker)
    QUALIFY resumed > date + 7
), evenings AS (
    SELECT ticker, as_of, resumed, round(close * split_factor, 2) AS close, days.date
    FROM halts
    JOIN (SELECT ticker, date AS as_of, close, split_factor FROM prices) USING (ticker, as_of)
    JOIN (SELECT DISTINCT date FROM returns) AS days ON days.date >= as_of AND days.date < resumed
)
SELECT evenings.*, special
FROM evenings
LEFT JOIN special_boards AS board ON board.ticker = evenings.ticker AND date BETWEEN since AND until
ORDER BY evenings.ticker, date
