-- For over_given_rows. The rows rejected at the door that the chosen sources gave or corrected.
SELECT id FROM internal.rejections
WHERE NOT screened AND ($ticker::VARCHAR IS NULL OR ticker = $ticker) AND (
    id IN (SELECT id FROM internal.given_rejections SEMI JOIN chosen USING (source_id))
    OR state = 'corrected' AND (ticker, kind, date) IN (
        SELECT (ticker, kind, date) FROM accepted SEMI JOIN chosen USING (source_id)
    )
)
