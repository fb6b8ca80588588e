-- Days are linked by Frongello's rule, so that the parts add up to the difference of the returns:
-- a day's part grows with the portfolio before it, and with the benchmark after it.
WITH days AS (
    SELECT
        as_of, coalesce(log_return, 0) AS log_return, ln(1 + own.benchmark_return) AS of_index,
        coalesce(allocation, 0) AS allocation, coalesce(selection, 0) AS selection,
        row_number() OVER (ORDER BY as_of DESC) AS age
    FROM portfolio_active_risk JOIN internal.portfolio_days AS own USING (portfolio, as_of)
    WHERE portfolio = $subject AND as_of <= $as_of AND own.benchmark_return IS NOT NULL
), linked AS (
    SELECT *, exp(
        sum(log_return) OVER (PARTITION BY span ORDER BY as_of) - log_return
        + sum(of_index) OVER (PARTITION BY span ORDER BY age) - of_index
    ) AS growth
    FROM days JOIN (VALUES (1), (20), (240), (1000000)) AS spans (span) ON age <= span
)
SELECT DISTINCT ON (days)
    count(*) AS days,
    min(as_of) AS first_date,
    exp(sum(log_return)) - 1 AS portfolio_return,
    exp(sum(of_index)) - 1 AS benchmark_return,
    sum(allocation * growth) AS allocation,
    sum(selection * growth) AS selection,
    exp(sum(log_return)) - exp(sum(of_index)) - sum((allocation + selection) * growth) AS other
FROM linked
GROUP BY span
ORDER BY days
