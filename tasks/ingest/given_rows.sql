-- The start of a query: every row that a source gave and that has not been withdrawn.
WITH given_quotes AS NOT MATERIALIZED (
    SELECT ticker, kind, date, source_id, source_row FROM internal.quotes
    UNION ALL SELECT ticker, kind, date, source_id, source_row FROM internal.replaced_quotes
    UNION ALL SELECT ticker, kind, date, source_id, source_row FROM internal.repeated_quotes
), accepted AS NOT MATERIALIZED (
    FROM given_quotes
    UNION ALL SELECT ticker, 'list', date, source_id, source_row FROM internal.given_events
    UNION ALL SELECT ticker, 'list', date, source_id, source_row FROM internal.given_bonds
), given AS NOT MATERIALIZED (
    FROM accepted
    UNION ALL SELECT ticker, 'list', first_date, source_id, source_row FROM internal.given_facts
    UNION ALL SELECT ticker, 'list', NULL, source_id, source_row FROM internal.given_listings
    UNION ALL SELECT ticker, kind, date, giver.source_id, giver.source_row
    FROM internal.given_rejections AS giver JOIN internal.rejections USING (id)
)
