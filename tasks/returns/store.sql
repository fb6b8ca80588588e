INSERT INTO prices BY NAME
SELECT new_prices.*, source FROM new_prices JOIN sources USING (source_id) ORDER BY ticker, date;

INSERT INTO returns BY NAME SELECT * FROM new_returns;

INSERT INTO corporate_actions BY NAME
SELECT new_actions.* EXCLUDE (source_id), source
FROM new_actions JOIN sources USING (source_id) ORDER BY ticker, date;

INSERT INTO internal.action_terms BY NAME
SELECT new_terms.* EXCLUDE (stock, source_id), source
FROM new_terms JOIN sources USING (source_id) ORDER BY ticker, date;

INSERT INTO disagreements BY NAME
SELECT new.* EXCLUDE (source_id, other_source_id), used.source, other.source AS other_source
FROM new_disagreements AS new
JOIN sources AS used ON used.source_id = new.source_id
JOIN sources AS other ON other.source_id = new.other_source_id
ORDER BY ticker, date;

INSERT INTO doubts BY NAME
SELECT new_doubts.* EXCLUDE (source_id), source
FROM new_doubts JOIN sources USING (source_id) ORDER BY ticker, date;
