-- A list gives a free float as a fraction of the listed shares, or as shares on its first day.
WITH pledged AS (
    SELECT ticker, sum(shares)::BIGINT AS shares, sum(value_idr)::BIGINT AS value_idr,
        count(*) AS accounts, bool_or(has_haircuts) AS has_haircuts
    FROM portfolio_positions JOIN portfolio_margin USING (portfolio, as_of)
    WHERE as_of = $as_of AND kind = 'stock' AND shares > 0
    GROUP BY ticker
), days AS (
    SELECT DISTINCT date FROM prices WHERE date BETWEEN $as_of - 60 AND $as_of
    ORDER BY date DESC LIMIT 20
), market AS (
    SELECT ticker, sum(close * volume) / (SELECT count(*) FROM days) AS traded_idr,
        arg_max(listed_shares, date) AS listed_shares, arg_max(index_shares, date) AS index_shares
    FROM prices SEMI JOIN days USING (date) WHERE date BETWEEN $as_of - 60 AND $as_of GROUP BY ticker
), facts AS (
    SELECT ticker,
        max(TRY_CAST(value AS DOUBLE)) FILTER (fact = 'haircut') AS listed_haircut,
        max(TRY_CAST(value AS DOUBLE)) FILTER (fact = 'free_float') AS stated,
        max(first_date) FILTER (fact = 'free_float') AS stated_on
    FROM stock_facts
    WHERE fact IN ('haircut', 'free_float')
        AND coalesce(first_date <= $as_of, true) AND coalesce(last_date >= $as_of, true)
    GROUP BY ticker
), floats AS (
    SELECT *, CASE WHEN stated <= 1 THEN stated * listed_shares ELSE stated * (
        SELECT coalesce(product(share_ratio), 1) FROM corporate_actions AS actions
        WHERE actions.ticker = pledged.ticker AND actions.date BETWEEN stated_on + 1 AND $as_of
    ) END AS listed_float
    FROM pledged LEFT JOIN market USING (ticker) LEFT JOIN facts USING (ticker)
)
SELECT
    ticker, shares, value_idr, accounts,
    CASE WHEN has_haircuts THEN coalesce(listed_haircut, 1) END AS haircut,
    shares / nullif(coalesce(listed_float, index_shares), 0) AS float_share,
    CASE WHEN listed_float IS NOT NULL THEN 'list' WHEN index_shares > 0 THEN 'index_shares' END
        AS float_from,
    value_idr / nullif(traded_idr, 0) AS days_of_volume
FROM floats ORDER BY value_idr DESC, ticker
