-- The codes of a company share one span, so that the days stay when a rename comes or goes.
MERGE INTO internal.forecast_spans AS old USING (
    WITH own AS (
        SELECT ticker, model, first_as_of, last_as_of FROM internal.forecast_series
        UNION ALL FROM internal.forecast_spans
    ), codes AS (
        SELECT DISTINCT newest, unnest([ticker, newest]) AS ticker FROM internal.renames
    )
    SELECT ticker, model, min(first_as_of) AS first_as_of, max(last_as_of) AS last_as_of
    FROM (
        FROM own
        UNION ALL
        SELECT other.ticker, model, first_as_of, last_as_of
        FROM own JOIN codes USING (ticker) JOIN codes AS other USING (newest)
    )
    GROUP BY ALL
) AS new USING (ticker, model)
WHEN MATCHED AND (old.first_as_of, old.last_as_of) <> (new.first_as_of, new.last_as_of) THEN UPDATE
WHEN NOT MATCHED THEN INSERT
