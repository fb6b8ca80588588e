-- Whether each row of the sources from $first on is new, or changes or repeats the one before it.
-- A row with a date is compared by its quote, and any other by its terms.
WITH versions AS (
    SELECT
        source_id,
        CASE WHEN date IS NULL THEN (issuer, coupon, maturity, payments_a_year)::VARCHAR
             ELSE (price, yield)::VARCHAR END AS content,
        lag(content) OVER (PARTITION BY ticker, date, tenor ORDER BY source_id, source_row) AS before
    FROM internal.given_bonds
)
SELECT
    source_id,
    CASE WHEN before IS NULL THEN 'added' WHEN before = content THEN 'unchanged' ELSE 'changed' END
        AS outcome
FROM versions WHERE source_id >= $first
