-- Mergers and spin-offs join two stocks, so they are worked out once all prices are stored. They
-- are few, and each run does them all.
DELETE FROM internal.action_terms WHERE kind IN ('merger', 'spin_off');

INSERT INTO internal.action_terms BY NAME
SELECT coalesce(own.newest, events.ticker) AS ticker, events.date, events.kind, old, new, price_idr,
    coalesce(other.newest, new_ticker) AS new_ticker, false AS is_estimate, source, source_row
FROM (FROM internal.events WHERE kind IN ('merger', 'spin_off')) AS events
JOIN sources USING (source_id)
ASOF LEFT JOIN internal.renames AS own ON own.ticker = events.ticker AND own.date > events.date
ASOF LEFT JOIN internal.renames AS other ON other.ticker = new_ticker AND other.date > events.date
ORDER BY ALL;

DELETE FROM corporate_actions WHERE kind IN ('merger', 'spin_off');

INSERT INTO corporate_actions BY NAME
SELECT ticker, date, kind, 1 AS share_ratio, 0 AS dividend_idr, source
FROM internal.action_terms WHERE kind IN ('merger', 'spin_off') ORDER BY ALL;

-- The value of a spin-off for each share of its parent, on the parent's first day of trading
-- without it. A later price of the new stock was not known on that day.
CREATE OR REPLACE TEMP TABLE spin_offs AS
WITH traded AS (
    SELECT ticker, date, close * split_factor AS price FROM prices
    WHERE ticker IN (
        SELECT unnest([ticker, new_ticker]) FROM internal.action_terms WHERE kind = 'spin_off'
    )
), days AS (
    SELECT terms.* REPLACE (returns.date AS date), terms.date AS ex_date
    FROM (FROM internal.action_terms WHERE kind = 'spin_off') AS terms
    ASOF JOIN (FROM returns WHERE ticker IN (SELECT ticker FROM traded)) AS returns
        ON returns.ticker = terms.ticker AND returns.date >= terms.date
)
SELECT days.ticker, days.date, new_ticker, source,
    new / old * coalesce(child.price, price_idr) AS worth,
    parent.price / coalesce((
        SELECT product(share_ratio) FROM corporate_actions AS actions
        WHERE actions.ticker = days.ticker AND actions.date BETWEEN ex_date AND days.date
    ), 1) AS last_close
FROM days
ASOF LEFT JOIN traded AS child ON child.ticker = new_ticker AND child.date <= days.date
ASOF JOIN traded AS parent ON parent.ticker = days.ticker AND parent.date < ex_date;

UPDATE returns
SET log_return = ln((prices.close + paid) / start),
    log_high = ln((high + paid) / start),
    log_low = ln((low + paid) / start)
FROM (
    SELECT ticker, date,
        dividend_idr + coalesce(sum(worth), 0) / split_factor AS paid,
        CASE WHEN count(worth) = 0 THEN previous ELSE min(last_close) / split_factor END AS start
    FROM spin_offs JOIN returns USING (ticker, date) JOIN prices USING (ticker, date)
    GROUP BY ticker, date, dividend_idr, split_factor, previous
) AS days JOIN prices USING (ticker, date)
WHERE returns.ticker = days.ticker AND returns.date = days.date;

DELETE FROM doubts WHERE kind = 'spin_off';

INSERT INTO doubts BY NAME
SELECT ticker, date, 'spin_off' AS kind, min(source) AS source,
    'The return lacks the spin-off of ' || min(new_ticker) || ', which has no price up to this '
    || 'day. Ingest its prices, or give its value under price in the list.' AS message
FROM spin_offs WHERE worth IS NULL GROUP BY ticker, date;

DROP TABLE spin_offs;
