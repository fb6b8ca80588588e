DELETE FROM internal.given_rejections WHERE source_id IN (FROM chosen) AND id IN (FROM rejected);

DELETE FROM internal.rejections
WHERE source_id IN (FROM chosen) AND ($ticker::VARCHAR IS NULL OR ticker = $ticker)
    AND id NOT IN (SELECT id FROM internal.given_rejections);
