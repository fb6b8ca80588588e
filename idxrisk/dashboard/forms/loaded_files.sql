-- Each ingest, and each file of holdings or trades, that has not been withdrawn.
WITH loaded AS (
    SELECT source_id, source, layout, ingested_at AS loaded_at, made_by, run_id,
        added + changed + unchanged + quarantined AS row_count
    FROM sources LEFT JOIN changes USING (run_id)
    WHERE row_count > 0 AND kind <> 'book' AND source_id NOT IN (
        SELECT source_id FROM withdrawals WHERE ticker IS NULL AND source_id IS NOT NULL
    )
    UNION ALL BY NAME
    SELECT source, count(*) AS row_count, max(layer) AS layer,
        max(ingested_at) AS loaded_at, arg_max(made_by, layer) AS made_by,
        CASE WHEN bool_and(action = 'hold') THEN 'Holdings of ' ELSE 'Trades of ' END
        || CASE count(DISTINCT portfolio)
            WHEN 1 THEN min(portfolio) ELSE count(DISTINCT portfolio) || ' portfolios'
        END || ', ' || min(as_of)
        || CASE WHEN min(as_of) < max(as_of) THEN ' to ' || max(as_of) ELSE '' END AS layout
    FROM internal.book_entries
    LEFT JOIN (
        SELECT source_id AS layer, ingested_at, made_by
        FROM sources LEFT JOIN changes USING (run_id) WHERE kind = 'book'
    ) USING (layer)
    GROUP BY source
)
SELECT *, parse_filename(source) AS name FROM loaded
ORDER BY layer DESC NULLS LAST, source_id DESC
