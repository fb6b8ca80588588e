WITH stocks AS (
    SELECT ticker, min(date) AS first_date, max(date) AS last_date, count(*) AS days
    FROM prices
    GROUP BY ticker
)
SELECT
    count(*) AS stocks,
    count(*) FILTER (last_date = (SELECT max(last_date) FROM stocks)) AS current_stocks,
    coalesce(sum(days), 0)::BIGINT AS rows,
    min(first_date) AS first_date,
    max(last_date) AS last_date,
    (SELECT count(*) FROM quarantine) AS quarantined
FROM stocks
