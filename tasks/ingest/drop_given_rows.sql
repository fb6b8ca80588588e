DELETE FROM internal.given_events
WHERE source_id IN (FROM chosen) AND ($ticker::VARCHAR IS NULL OR ticker = $ticker);

DELETE FROM internal.given_facts
WHERE source_id IN (FROM chosen) AND ($ticker::VARCHAR IS NULL OR ticker = $ticker);

DELETE FROM internal.given_bonds
WHERE source_id IN (FROM chosen) AND ($ticker::VARCHAR IS NULL OR ticker = $ticker);

DELETE FROM internal.given_listings
WHERE source_id IN (FROM chosen) AND ($ticker::VARCHAR IS NULL OR ticker = $ticker);

DELETE FROM internal.given_rejections WHERE source_id IN (FROM chosen) AND id IN (FROM rejected);

DELETE FROM internal.rejections
WHERE source_id IN (FROM chosen) AND ($ticker::VARCHAR IS NULL OR ticker = $ticker)
    AND id NOT IN (SELECT id FROM internal.given_rejections);
