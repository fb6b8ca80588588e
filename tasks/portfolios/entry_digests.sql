-- An entry bears on its own date, with two exceptions. A payment that came late was a receivable
-- since the day on which it was due, up to 45 days before. A declared kind holds for all days.
WITH entries AS NOT MATERIALIZED (
    FROM internal.book_entries WHERE in_force
), late AS (
    SELECT entries.ticker, as_of, 'dividend' AS action, min(coalesce(payment_date, known.date)) AS due_on
    FROM (SELECT DISTINCT ticker, as_of FROM entries WHERE action = 'dividend') AS entries
    LEFT JOIN internal.renames USING (ticker)
    JOIN corporate_actions AS known ON entries.ticker = 'IDR' OR known.ticker IN (entries.ticker, newest)
    WHERE kind = 'dividend' AND coalesce(payment_date, known.date) BETWEEN as_of - 45 AND as_of
    GROUP BY ALL
)
SELECT
    portfolio AS subject,
    CASE WHEN action IN ('coupon', 'interest', 'repayment') THEN as_of - 45
         ELSE coalesce(due_on, as_of) END AS date,
    hash(*COLUMNS(* EXCLUDE (layer, in_force, is_added, due_on))) AS digest
FROM entries LEFT JOIN late USING (ticker, as_of, action)
UNION ALL
SELECT portfolio, min(as_of), hash(ticker, arg_max(kind, (as_of, source, source_row)))
FROM entries GROUP BY portfolio, ticker HAVING count(kind) > 0
