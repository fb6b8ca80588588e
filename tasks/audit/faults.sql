WITH recent AS NOT MATERIALIZED (
    SELECT * FROM prices WHERE date BETWEEN $since - 31 AND $newest
), days AS (
    SELECT date, list(ticker) AS tickers, count(*) AS listed,
        min(ticker) FILTER (volume IS DISTINCT FROM 0) AS first_traded,
        count(*) FILTER (volume IS DISTINCT FROM 0) AS traded
    FROM recent GROUP BY date
), steps AS (
    SELECT date, tickers, lag(tickers) OVER (ORDER BY date) AS before
    FROM days WHERE traded > 0 AND NOT list_contains($holidays, date)
), unchanged AS (
    -- The exchange's own closes are final, and many thin stocks do stand still.
    SELECT ticker, date,
        min(close) OVER ten = max(close) OVER ten AND count(*) OVER ten = 10 AS is_frozen
    FROM recent SEMI JOIN (SELECT source_id FROM sources WHERE kind <> 'exchange') USING (source_id)
    WHERE volume IS DISTINCT FROM 0 AND close > $floor
    WINDOW ten AS (PARTITION BY ticker ORDER BY date ROWS 9 PRECEDING)
), faults AS (
    SELECT 'gaps' AS rule, date, ticker
    FROM (
        SELECT date, unnest(list_where(before, list_transform(before, lambda t: t NOT IN tickers))) AS ticker
        FROM steps WHERE len(list_intersect(before, tickers)) < len(before)
    ) AS absent
    WHERE NOT EXISTS (
        FROM stock_facts WHERE ticker = absent.ticker AND fact = 'delisted' AND first_date <= date
    )
    UNION ALL
    SELECT 'duplicates', date, ticker
    FROM recent SEMI JOIN (SELECT date FROM days WHERE list_unique(tickers) < listed) USING (date)
    GROUP BY date, ticker HAVING count(*) > 1
    UNION ALL
    SELECT 'frozen', date, ticker FROM unchanged WHERE is_frozen
    UNION ALL
    SELECT 'implausible', date, ticker FROM internal.rejections
    WHERE screened AND state = 'open' AND date <= $until AND rule <> 'shifted_day'
    UNION ALL
    SELECT 'shifted_days', date, ticker FROM internal.rejections
    SEMI JOIN (FROM internal.market_days WHERE verdict = 'shifted') USING (date)
    WHERE kind = 'exchange' AND state = 'open' AND date <= $until
    UNION ALL
    SELECT if(kind = 'repaired', 'saved_early', 'doubts'), date, ticker
    FROM doubts WHERE date <= $until
)
SELECT rule, date, count(*) AS count, min(ticker) AS example
FROM faults WHERE date >= $since GROUP BY ALL
UNION ALL
SELECT 'holiday_trades', date, traded, first_traded
FROM days WHERE date >= $since AND traded > 0 AND list_contains($holidays, date)
