-- A split or a rename reaches back over the whole history, as a fact without a date does.
INSERT INTO internal.stale_returns
WITH changed_events AS (
    (FROM internal.events EXCEPT FROM new_events) UNION (FROM new_events EXCEPT FROM internal.events)
), changed_facts AS (
    (FROM internal.facts EXCEPT FROM new_facts) UNION (FROM new_facts EXCEPT FROM internal.facts)
), changes (ticker, since) AS (
    SELECT ticker, if(kind IN ('dividend', 'delisting'), date, NULL) FROM changed_events
    UNION SELECT new_ticker, NULL FROM changed_events WHERE kind = 'rename'
    UNION SELECT ticker, first_date FROM changed_facts WHERE fact NOT IN ('haircut', 'free_float')
)
SELECT ticker, min(coalesce(since, DATE '1900-01-01')) FROM changes GROUP BY ticker;

DELETE FROM internal.events;
INSERT INTO internal.events BY NAME FROM new_events ORDER BY ticker, date, kind;

DELETE FROM internal.facts;
INSERT INTO internal.facts BY NAME FROM new_facts ORDER BY ticker, fact, first_date, value;

DELETE FROM listings;
INSERT INTO listings BY NAME
SELECT new_listings.*, source FROM new_listings LEFT JOIN sources USING (source_id) ORDER BY ticker;
