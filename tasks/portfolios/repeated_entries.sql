WITH given AS (
    SELECT portfolio, as_of, action, ticker, shares, price_idr, fee_idr, count(*) AS times
    FROM fresh GROUP BY ALL
), stored AS (
    SELECT portfolio, as_of, action, ticker, shares, price_idr, fee_idr, source, count(*) AS stored_times
    FROM internal.book_entries SEMI JOIN fresh USING (portfolio, as_of) WHERE in_force GROUP BY ALL
), by_source AS (
    SELECT given.portfolio, source, sum(least(times, stored_times)) AS repeated
    FROM given JOIN stored USING (portfolio, as_of, action, ticker, fee_idr)
    WHERE (given.shares, given.price_idr) IS NOT DISTINCT FROM (stored.shares, stored.price_idr)
    GROUP BY ALL
), whole AS (
    -- A file that was loaded for some of its accounts had the others refused, and may now add them.
    SELECT source FROM by_source JOIN (SELECT portfolio, sum(times) AS rows FROM given GROUP BY ALL) USING (portfolio)
    GROUP BY source HAVING bool_and(repeated = rows)
)
SELECT portfolio, max(repeated)::BIGINT AS repeated, bool_or(source IN (FROM whole)) AS is_loaded
FROM by_source GROUP BY portfolio
