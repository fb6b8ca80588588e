-- The limits in the settings that differ from those last stored from there.
WITH stored AS (
    SELECT
        portfolio, max(turn) AS turn, bool_or(limits <> '{}') AS had_limits,
        arg_max(usual, turn) FILTER (set_by IS NULL) AS last_limits,
        arg_max(confidence, turn) FILTER (set_by IS NULL) AS last_confidence
    FROM internal.dated_limits LEFT JOIN spellings USING (limits) GROUP BY portfolio
)
SELECT
    portfolio, CASE WHEN had_limits THEN $newest ELSE DATE '0001-01-01' END AS first_date, limits,
    confidence, coalesce(turn, 0) + 1 AS turn, now() AS set_at
FROM wanted LEFT JOIN stored USING (portfolio)
WHERE limits <> coalesce(last_limits, '{}') OR (limits <> '{}' AND confidence <> last_confidence)
