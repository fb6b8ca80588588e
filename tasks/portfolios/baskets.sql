-- The stocks that the equal weights hold from the close of `traded_on`: a rebalance's universe from
-- the day after it, or what a user held on a day with entries. Only the last one before `since` is
-- needed of the earlier ones.
WITH spans AS (
    SELECT portfolio, kind, $since AS since FROM portfolios SEMI JOIN wanted USING (portfolio)
), entered AS (
    SELECT DISTINCT portfolio, days.date AS as_of
    FROM (SELECT DISTINCT portfolio, as_of FROM internal.book_entries SEMI JOIN wanted USING (portfolio)
          WHERE in_force AND action IN ('hold', 'buy', 'sell', 'transfer_in', 'transfer_out')) AS entries
    ASOF JOIN days ON entries.as_of <= days.date
    UNION
    FROM starts
), changes AS (
    SELECT portfolio, as_of, as_of AS traded_on, 0.0::DOUBLE AS buy_fee, 0.0::DOUBLE AS sell_fee
    FROM entered SEMI JOIN (FROM spans WHERE kind = 'holdings') USING (portfolio)
    UNION ALL
    SELECT portfolio, as_of, days.date, (settings ->> 'buy_fee')::DOUBLE, (settings ->> 'sell_fee')::DOUBLE
    FROM portfolio_rebalances ASOF JOIN days ON as_of < days.date
    WHERE status <> 'infeasible' AND portfolio IN (SELECT portfolio FROM spans WHERE kind = 'managed')
), needed AS (
    SELECT changes.*, kind FROM changes JOIN spans USING (portfolio)
    QUALIFY coalesce(lead(traded_on) OVER (PARTITION BY portfolio ORDER BY as_of) >= since, true)
)
SELECT portfolio, traded_on, buy_fee, sell_fee, ticker
FROM needed LEFT JOIN (
    SELECT portfolio, as_of, ticker, 'holdings' AS kind FROM portfolio_positions
    WHERE shares > 0 AND kind = 'stock'
    UNION ALL
    SELECT portfolio, as_of, coalesce(newest, inputs.ticker), 'managed'
    FROM portfolio_inputs AS inputs
    LEFT JOIN renames ON renames.ticker = inputs.ticker AND as_of < until
    WHERE role = 'universe'
) USING (portfolio, as_of, kind)
