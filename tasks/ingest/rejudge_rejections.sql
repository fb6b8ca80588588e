-- For over_given_rows. A rejected row is corrected if a good row came after the last source to
-- give it. It stands under the first source to give it since it was last corrected.
, last_given AS (
    SELECT id, ticker, kind, date, max(giver.source_id) AS last_source
    FROM internal.given_rejections AS giver JOIN internal.rejections USING (id)
    WHERE id IN (FROM rejected)
    GROUP BY ALL
), corrections AS (
    SELECT
        id,
        count(*) FILTER (source_id > last_source) > 0 AS corrected,
        coalesce(max(source_id) FILTER (source_id < last_source), 0) AS earlier_correction
    FROM last_given LEFT JOIN (FROM accepted ANTI JOIN chosen USING (source_id)) USING (ticker, kind, date)
    GROUP BY id
), verdicts AS (
    SELECT DISTINCT ON (id) id, corrected, source_id, source_row
    FROM corrections JOIN internal.given_rejections USING (id)
    WHERE source_id > earlier_correction
    ORDER BY source_id
)
UPDATE internal.rejections
SET state = if(corrected, 'corrected', 'open'),
    source_id = verdicts.source_id,
    source_row = verdicts.source_row
FROM verdicts
WHERE rejections.id = verdicts.id AND (state <> 'released' OR rejections.source_id IN (FROM chosen))
