INSERT INTO internal.given_rejections BY NAME SELECT * FROM given;

DELETE FROM internal.rejections WHERE state = 'corrected' AND id IN (SELECT id FROM rejected);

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
