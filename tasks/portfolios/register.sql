MERGE INTO portfolios USING (
    SELECT
        portfolio,
        if(list_contains($managed::VARCHAR[], portfolio), 'managed', 'holdings') AS kind,
        true AS active,
        confidence::DECIMAL(5, 4) AS confidence,
        settings
    FROM (SELECT unnest(names) AS portfolio, confidence, settings FROM sections)
) AS fresh USING (portfolio)
WHEN MATCHED AND (
    NOT portfolios.active OR portfolios.kind <> fresh.kind
    OR portfolios.settings::VARCHAR <> fresh.settings
) THEN UPDATE BY NAME
WHEN NOT MATCHED THEN INSERT BY NAME
