-- Without $recent this is the first day of the period; with it, the first of any stock's last
-- $recent days. Any day that has had a forecast may have to be forecast again.
SELECT min(day)
FROM (
    SELECT if($recent::INTEGER IS NULL, min(date), max(date, coalesce($recent, 1))[-1]) AS day
    FROM returns
    WHERE date BETWEEN $first AND $last
    GROUP BY ticker
    UNION ALL
    SELECT first_as_of FROM internal.forecast_spans
);
