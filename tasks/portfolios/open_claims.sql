-- The claims that were open at the close before $since, and that an entry could still confirm.
SELECT portfolio, 0::BIGINT AS row, ticker, cause, ex_date, due_on, units, cash_idr, state
FROM internal.claims SEMI JOIN wanted USING (portfolio)
WHERE as_of < $since AND due_on >= $due_from
QUALIFY row_number() OVER (
    PARTITION BY portfolio, ticker, cause, ex_date ORDER BY as_of DESC, state = 'closed' DESC, state DESC
) = 1 AND state <> 'closed'
