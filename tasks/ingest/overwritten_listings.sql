-- The files that would change the listing date or the name of most of their stocks. Neither changes
-- often, so such a column means something else. Names with a word in common are the same name.
WITH pairs AS (
    SELECT file, ticker, 'listing date' AS fact, stored.listed::VARCHAR AS stored,
        incoming.listed::VARCHAR AS given, abs(incoming.listed - stored.listed) > 31 AS differs
    FROM incoming JOIN listings AS stored USING (ticker)
    UNION ALL
    SELECT file, ticker, 'name', stored.name, incoming.name, NOT list_has_any(
        regexp_extract_all(lower(stored.name), '[a-z]{4,}'),
        regexp_extract_all(lower(incoming.name), '[a-z]{4,}')
    ) AND jaro_winkler_similarity(lower(stored.name), lower(incoming.name)) < 0.8
    FROM incoming JOIN listings AS stored USING (ticker)
)
SELECT DISTINCT ON (file) file, fact, count(*) FILTER (differs) AS stocks,
    unnest(min({'ticker': ticker, 'stored': stored, 'given': given}) FILTER (differs))
FROM pairs WHERE stored IS NOT NULL AND given IS NOT NULL
GROUP BY file, fact
HAVING stocks > greatest(count(*) / 2, 1)
ORDER BY fact
