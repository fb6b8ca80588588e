DELETE FROM internal.events;
INSERT INTO internal.events BY NAME FROM new_events ORDER BY ticker, date, kind;

DELETE FROM internal.facts;
INSERT INTO internal.facts BY NAME FROM new_facts ORDER BY ticker, fact, first_date, value;

DELETE FROM listings;
INSERT INTO listings BY NAME
SELECT new_listings.*, source FROM new_listings LEFT JOIN sources USING (source_id) ORDER BY ticker;
