UPDATE internal.rejections SET state = 'released' WHERE id IN (SELECT id FROM freed);

UPDATE internal.quotes AS stored SET released = true FROM freed
WHERE (stored.ticker, stored.date, stored.kind, stored.close)
    = (freed.ticker, freed.date, freed.kind, freed.close);

UPDATE internal.given_events AS stored SET released = true FROM freed
WHERE freed.kind = 'list' AND stored.kind = 'dividend'
    AND (stored.ticker, stored.date, stored.source_id) = (freed.ticker, freed.date, freed.source_id);
