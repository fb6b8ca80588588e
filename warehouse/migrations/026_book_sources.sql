-- A file of holdings or trades is a source like any other, and its layer is its source_id.

CREATE TEMP TABLE book_sources AS
SELECT layer, source, count(*) AS added, bool_and(action = 'hold') AS is_snapshot,
    (SELECT coalesce(max(source_id), 0) FROM sources) + row_number() OVER (ORDER BY layer, source)
        AS source_id
FROM internal.book_entries GROUP BY layer, source;

-- When these files were loaded was not kept, so they get the time of the last run.
INSERT INTO sources BY NAME
SELECT source_id, source, 'book' AS kind,
    CASE WHEN is_snapshot THEN 'holdings' ELSE 'trades' END AS layout,
    added, 0 AS changed, 0 AS unchanged, 0 AS quarantined, 0 AS placeholders,
    coalesce((SELECT max(started_at) FROM runs), now()) AS ingested_at, '' AS run_id
FROM book_sources ORDER BY source_id;

UPDATE internal.book_entries AS entries SET layer = source_id FROM book_sources AS old
WHERE entries.layer = old.layer AND entries.source = old.source;

DROP TABLE book_sources;

COMMENT ON TABLE sources IS 'One row per file or download, each time it is ingested. The five counts add up to its rows. A file of holdings or trades has a row when it brings something new, which counts the portfolios that were accepted.';
COMMENT ON COLUMN sources.kind IS 'exchange, yahoo or other: what the precedence setting ranks. book for holdings or trades.';
COMMENT ON COLUMN sources.ingested_at IS 'When it was stored. For a book that release 1 or 2 stored, the last run before the upgrade.';
COMMENT ON COLUMN sources.run_id IS 'The run that stored it. Empty for a book that release 1 or 2 stored.';
COMMENT ON COLUMN withdrawals.source_id IS 'The ingest, in `sources`. NULL for a book that release 2 withdrew.';
