-- Yahoo's closes are divided by every later split, so shares that they value are multiplied by it.
WITH held AS (
    SELECT * FROM portfolio_holdings WHERE portfolio = $name AND as_of <= $as_of
), quoted AS (
    SELECT ticker, date, source_id FROM prices SEMI JOIN held USING (ticker)
), splits AS (
    SELECT DISTINCT ticker, date, split
    FROM internal.quotes SEMI JOIN held USING (ticker)
    WHERE kind = 'yahoo' AND split > 0
)
SELECT
    as_of,
    held.ticker,
    (shares * coalesce((
        SELECT product(split) FROM splits
        WHERE splits.ticker = held.ticker AND splits.date > as_of AND sources.kind = 'yahoo'
    ), 1))::BIGINT AS shares,
    price_idr
FROM held
ASOF LEFT JOIN quoted ON held.ticker = quoted.ticker AND as_of >= quoted.date
LEFT JOIN sources USING (source_id)
ORDER BY as_of, held.ticker
