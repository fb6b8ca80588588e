-- Each stock and model of the planner's answer, with the days that are stored or once were.
SELECT
    subject AS ticker, planned.model,
    coalesce(series.first_as_of, DATE '0001-01-01') AS stored_start,
    coalesce(series.last_as_of + 1, DATE '0001-01-01') AS stored_stop,
    coalesce(least(spans.first_as_of, series.first_as_of), DATE '0001-01-01') AS span_start,
    coalesce(greatest(spans.last_as_of, series.last_as_of) + 1, DATE '0001-01-01') AS span_stop,
    coalesce(days, 0) AS days,
    coalesce(stale_from > series.last_as_of, true) AS is_sure,
    series.fingerprint, checkpoint
FROM planned
LEFT JOIN internal.forecast_series AS series
    ON series.ticker = subject AND series.model = planned.model
LEFT JOIN internal.forecast_spans AS spans ON spans.ticker = subject AND spans.model = planned.model
