-- A DuckDB 1.5 client cannot read a stored view that calls the function `if`, so this one has CASE.
CREATE OR REPLACE VIEW stock_facts AS
WITH given AS (
    SELECT
        coalesce(newest, facts.ticker) AS ticker,
        fact,
        CASE WHEN fact = 'index' THEN value ELSE '' END AS topic,
        CASE
            WHEN fact <> 'board' THEN value
            WHEN regexp_matches(value, '(?i)pemantauan|monitor|watch') THEN 'monitoring'
            WHEN regexp_matches(value, '(?i)akselerasi|accelerat') THEN 'acceleration'
            WHEN regexp_matches(value, '(?i)ekonomi.?baru|new.?economy') THEN 'new_economy'
            WHEN regexp_matches(value, '(?i)pengembangan|development') THEN 'development'
            WHEN regexp_matches(value, '(?i)utama|main') THEN 'main'
            ELSE value
        END AS value,
        coalesce(first_date, DATE '0001-01-01') AS since,
        coalesce(last_date + 1, DATE '9999-12-31') AS until,
        coalesce(first_date, last_date) IS NOT NULL AS dated,
        (dated, since, newest IS NULL, facts.source_id, source_row) AS precedence
    FROM internal.facts
    ASOF LEFT JOIN internal.renames
        ON renames.ticker = facts.ticker AND renames.date > coalesce(first_date, DATE '0001-01-01')
    -- An index that has a dated list takes no members from an undated one.
    QUALIFY fact <> 'index' OR dated = max(dated) OVER (PARTITION BY fact, facts.value)
), periods AS (
    SELECT *, lead(since) OVER (PARTITION BY ticker, fact, topic ORDER BY since) AS until
    FROM (SELECT DISTINCT ticker, fact, topic, unnest([since, until]) AS since FROM given)
), chosen AS (
    SELECT ticker, fact, periods.since, periods.until,
        arg_max(value, precedence) AS value, max(dated) AS dated
    FROM periods JOIN given USING (ticker, fact, topic)
    WHERE given.since <= periods.since AND periods.until <= given.until
    GROUP BY ticker, fact, topic, periods.since, periods.until
    UNION ALL
    -- Companies pay about once a year, so a dividend vouches for a little more than that.
    SELECT ticker, 'dividends', date - 400, date + 401, 'known', true
    FROM corporate_actions WHERE kind = 'dividend'
), joined AS (
    SELECT *, sum(is_break::INTEGER) OVER (same ORDER BY since) AS spell
    FROM (
        SELECT *, coalesce(since > lag(until) OVER (alike ORDER BY since), true) AS is_break
        FROM chosen WINDOW alike AS (PARTITION BY ticker, fact, value, dated)
    )
    WINDOW same AS (PARTITION BY ticker, fact, value, dated)
)
SELECT ticker, fact, value, nullif(min(since), DATE '0001-01-01') AS first_date,
    nullif(max(until), DATE '9999-12-31') - 1 AS last_date, dated
FROM joined GROUP BY ticker, fact, value, dated, spell
UNION ALL
SELECT ticker, 'renamed_to', newest, date, NULL, true FROM internal.renames
UNION ALL
SELECT coalesce(newest, events.ticker), 'delisted', 'true', max(events.date), NULL, true
FROM internal.events
ASOF LEFT JOIN internal.renames ON renames.ticker = events.ticker AND renames.date > events.date
WHERE kind = 'delisting' GROUP BY 1;
COMMENT ON VIEW stock_facts IS 'One row per stock, fact and period. The periods of a fact do not overlap, except that a stock can be in several indices.';
COMMENT ON COLUMN stock_facts.ticker IS 'The exchange''s newest code. For renamed_to, the old one.';
COMMENT ON COLUMN stock_facts.fact IS 'board, sector, business_group, sharia, index, renamed_to, delisted or dividends. On a day outside every dividends row, the stock''s dividends are not known.';
COMMENT ON COLUMN stock_facts.value IS 'For board: main, development, new_economy, monitoring or acceleration. For index, its name. For renamed_to, the newest code. For sharia and delisted, true or false. For dividends, known.';
COMMENT ON COLUMN stock_facts.first_date IS 'The first day on which it holds. NULL for always.';
COMMENT ON COLUMN stock_facts.last_date IS 'The last day on which it holds. NULL where it still does.';
COMMENT ON COLUMN stock_facts.dated IS 'False where it comes from a list without dates, which may not tell the truth about a past day.';

-- A delivery counts only for an alert that was raised before it, since an alert can open again.
ALTER TABLE internal.alert_deliveries ADD COLUMN delivered_at TIMESTAMPTZ;
UPDATE internal.alert_deliveries SET delivered_at = now();

-- The destinations that did not take the last alerts sent to them. No column holds a secret.
CREATE TABLE internal.failing_destinations (
    destination VARCHAR NOT NULL,
    fault VARCHAR NOT NULL,
    since TIMESTAMPTZ NOT NULL
);
