INSERT INTO internal.given_rejections BY NAME SELECT * FROM given;

DELETE FROM internal.rejections WHERE state = 'corrected' AND id IN (SELECT id FROM rejected);

-- A day of the exchange is judged by how many of its rows were rejected.
INSERT INTO internal.stale_returns
SELECT ticker, min(date) FROM rejected ANTI JOIN internal.rejections USING (id)
WHERE kind = 'exchange' AND ticker IS NOT NULL AND date IS NOT NULL
GROUP BY ticker;

INSERT INTO internal.rejections BY NAME
SELECT *, 'open' AS state FROM rejected ANTI JOIN internal.rejections USING (id);

-- A good row corrects a rejected one if it comes from a later file than the last to repeat the fault.
UPDATE internal.rejections SET state = 'corrected' WHERE id IN (
    SELECT old.id
    FROM internal.rejections AS old
    JOIN accepted USING (ticker, kind, date)
    LEFT JOIN rejected ON rejected.id = old.id
    WHERE old.state = 'open' AND NOT old.screened
        AND accepted.source_id > coalesce(rejected.source_id, old.source_id)
);
