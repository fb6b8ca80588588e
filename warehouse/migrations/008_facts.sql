-- Corporate actions need evidence, and a stock has dated facts. Everything here is worked out from
-- the stored inputs. Clearing the digest makes the next run do that for the whole history.

UPDATE internal.price_state SET settings = NULL;

ALTER TABLE prices ADD COLUMN trades DOUBLE;
ALTER TABLE prices ADD COLUMN bid DOUBLE;
ALTER TABLE prices ADD COLUMN offer DOUBLE;
ALTER TABLE prices ADD COLUMN listed_shares DOUBLE;
ALTER TABLE prices ADD COLUMN index_shares DOUBLE;
ALTER TABLE prices ADD COLUMN split_factor DOUBLE DEFAULT 1;
COMMENT ON COLUMN prices.ticker IS 'The exchange''s code. After a rename, the newest one.';
COMMENT ON COLUMN prices.close IS 'The closing price. On a day that was saved early, the next day''s reference price: see `doubts`.';
COMMENT ON COLUMN prices.trades IS 'The number of trades. This and the next four are NULL where the source does not give them.';
COMMENT ON COLUMN prices.bid IS 'The best bid at the close. NULL where there was none.';
COMMENT ON COLUMN prices.offer IS 'The best offer at the close. NULL where there was none.';
COMMENT ON COLUMN prices.listed_shares IS 'The company''s listed shares.';
COMMENT ON COLUMN prices.index_shares IS 'The shares that IHSG counts.';
COMMENT ON COLUMN prices.split_factor IS 'The row''s prices times this are prices as traded. It is 1 unless the source has adjusted them for later splits, as Yahoo does.';

ALTER TABLE returns ADD COLUMN dividend_idr DOUBLE DEFAULT 0;
COMMENT ON COLUMN returns.log_return IS 'ln((close + dividend_idr) / previous).';
COMMENT ON COLUMN returns.dividend_idr IS 'The dividend that the return includes, on the basis of this close. Always 0 with total_returns = false.';

ALTER TABLE corporate_actions ADD COLUMN payment_date DATE;
COMMENT ON TABLE corporate_actions IS 'One row per stock, day and kind of event that a source states and that changes a holder''s shares or cash.';
COMMENT ON COLUMN corporate_actions.kind IS 'adjustment (a split, rights or bonus issue) or dividend.';
COMMENT ON COLUMN corporate_actions.share_ratio IS 'Shares after the event for each share before: 5 for a split of one into five, 1 for a dividend. For a rights issue it is the ratio that keeps a holding''s value.';
COMMENT ON COLUMN corporate_actions.dividend_idr IS 'Cash for each share held on the ex-date, as paid. 0 for other kinds.';
COMMENT ON COLUMN corporate_actions.payment_date IS 'When a dividend is paid. NULL where that is not known.';

CREATE TABLE doubts (
    ticker VARCHAR NOT NULL,
    date DATE NOT NULL,
    kind VARCHAR NOT NULL,
    given DOUBLE,
    used DOUBLE,
    message VARCHAR NOT NULL,
    source VARCHAR
);
COMMENT ON TABLE doubts IS 'One row per stock, day and kind of doubt about prices that are in use.';
COMMENT ON COLUMN doubts.ticker IS 'The exchange''s code.';
COMMENT ON COLUMN doubts.date IS 'The trading day.';
COMMENT ON COLUMN doubts.kind IS 'step (prices step, and neither a return nor a corporate action explains it), split (the prices do not bear out a stated split, or its ratio is an estimate) or repaired (the day was saved early).';
COMMENT ON COLUMN doubts.given IS 'For a step, the last close before it, as traded. For a repair, the close in the file.';
COMMENT ON COLUMN doubts.used IS 'For a step, the price after it, as traded. For a repair, the close in use.';
COMMENT ON COLUMN doubts.message IS 'What is in doubt, in plain words.';
COMMENT ON COLUMN doubts.source IS 'The file or download that shows it.';

-- How each day's reference prices compare with the closes of last_date, across the exchange's rows.
CREATE TABLE internal.market_days (
    date DATE NOT NULL,
    last_date DATE,
    verdict VARCHAR NOT NULL
);

-- The renames that have taken effect. Rows of `ticker` before `date` stand under `newest`.
CREATE TABLE internal.renames (
    ticker VARCHAR NOT NULL,
    date DATE NOT NULL,
    newest VARCHAR NOT NULL,
    source_id INTEGER NOT NULL
);

CREATE VIEW stock_facts AS
WITH given AS (
    SELECT
        coalesce(newest, facts.ticker) AS ticker,
        fact,
        if(fact = 'index', value, '') AS topic,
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

CREATE VIEW index_weights AS
WITH members AS (
    SELECT 'IHSG' AS index_name, date, ticker, close * split_factor * index_shares AS worth
    FROM prices
    UNION ALL
    SELECT value, date, ticker, close * split_factor * coalesce(index_shares, listed_shares)
    FROM prices JOIN stock_facts USING (ticker)
    WHERE fact = 'index' AND value <> 'IHSG'
        AND date BETWEEN coalesce(first_date, DATE '0001-01-01') AND coalesce(last_date, DATE '9999-12-31')
)
SELECT index_name, date, ticker, worth / sum(worth) OVER (PARTITION BY index_name, date) AS weight
FROM members WHERE worth > 0;
COMMENT ON VIEW index_weights IS 'One row per index, day and member that has a price and a number of shares. The weights are the index''s own only if all its members are loaded.';
COMMENT ON COLUMN index_weights.index_name IS 'IHSG, or an index that has a list of members. Those are approximate: they use IHSG''s shares and no cap.';
COMMENT ON COLUMN index_weights.date IS 'The trading day.';
COMMENT ON COLUMN index_weights.ticker IS 'The exchange''s code.';
COMMENT ON COLUMN index_weights.weight IS 'The stock''s share of the index at that day''s close. A day''s weights add up to 1.';
