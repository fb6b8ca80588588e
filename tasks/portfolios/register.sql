MERGE INTO portfolios USING (
    SELECT
        portfolio,
        if(list_contains($managed::VARCHAR[], portfolio), 'managed', 'holdings') AS kind,
        true AS active,
        confidence::DECIMAL(5, 4) AS confidence,
        settings,
        returns_note
    FROM (SELECT unnest(names) AS portfolio, confidence, settings FROM sections)
    LEFT JOIN notes USING (portfolio)
) AS fresh USING (portfolio)
WHEN MATCHED AND (
    NOT portfolios.active OR portfolios.kind <> fresh.kind
    OR portfolios.settings::VARCHAR <> fresh.settings
    OR portfolios.returns_note IS DISTINCT FROM fresh.returns_note
) THEN UPDATE
WHEN NOT MATCHED THEN INSERT
