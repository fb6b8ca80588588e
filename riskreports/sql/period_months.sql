-- The months of the period, and at least twelve. The benchmark has a return only for a month
-- whose first and last day it covers.
WITH months AS (
    SELECT series, date_trunc('month', as_of)::DATE AS month, count(*) AS days,
        min(as_of) AS first_day, max(as_of) AS last_day,
        exp(sum(coalesce(log_return, 0))) - 1 AS total_return, sum(possible_error) AS possible_error
    FROM internal.portfolio_series
    WHERE portfolio = $subject AND as_of <= $last_day
        AND as_of >= date_trunc('month', least($first_day, $last_day - INTERVAL 11 MONTHS))
    GROUP BY ALL
)
SELECT month, own.days, own.possible_error, own.total_return AS portfolio_return,
    other.total_return AS benchmark_return, own.total_return - other.total_return AS difference
FROM (FROM months WHERE series = 'portfolio') AS own
LEFT JOIN (FROM months WHERE series = $compared) AS other USING (month, first_day, last_day)
ORDER BY month DESC
