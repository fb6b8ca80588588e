-- The files in which most stocks' last figure is far from every stored close of the week before.
-- A split does that to one stock, so a lone stock counts only on a few days that are stored already.
WITH last_rows AS (
    SELECT file, ticker, max(date) AS date, arg_max(close, date) AS close, count(*) AS days
    FROM incoming GROUP BY ALL
), nearest AS (
    SELECT DISTINCT ON (file, ticker)
        last_rows.*, quotes.date AS stored_date, quotes.close AS stored_close,
        abs(ln(last_rows.close / quotes.close)) AS distance
    FROM last_rows JOIN (FROM internal.quotes WHERE close > 0) AS quotes USING (ticker)
    WHERE quotes.date BETWEEN last_rows.date - 7 AND last_rows.date
    ORDER BY distance, stored_date DESC
)
SELECT file, unnest(arg_max(
    {'ticker': ticker, 'date': stored_date, 'close': close, 'stored': stored_close}, distance
))
FROM nearest GROUP BY file
HAVING avg((distance > ln(1.8))::INTEGER) > 0.5
    AND (count(*) > 1 OR bool_and(days < 5 AND EXISTS (
        FROM internal.quotes WHERE quotes.ticker = nearest.ticker AND quotes.date = nearest.date
    )))
