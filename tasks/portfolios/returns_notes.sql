-- Says why each portfolio's returns may be wrong. `unknown` names its stocks without known dividends.
WITH broken AS (
    SELECT portfolio, count(DISTINCT as_of) AS statements, sum(abs(breaks.value_idr) / nullif(abs(at_risk_idr), 0)) AS share
    FROM (SELECT portfolio, as_of, greatest(sum(greatest(value_idr, 0)), -sum(least(value_idr, 0))) AS value_idr
          FROM portfolio_breaks GROUP BY ALL) AS breaks
    JOIN portfolio_ledger USING (portfolio, as_of) GROUP BY portfolio
), restated AS (
    SELECT portfolio FROM portfolio_postings WHERE cause = 'statement'
    GROUP BY portfolio HAVING min(as_of) < max(as_of)
), notes AS (
    SELECT portfolio, nullif(concat_ws(' ',
        'No dividends are known for ' || listed || ', so the return leaves out any that were paid.',
        'Breaks stay out of the return, so over the whole history it could be wrong by '
            || printf('%.2f', 100 * coalesce(share, 1)) || '%.' || if(statements > 0, '', NULL),
        if(portfolio IN (FROM restated),
           'The returns are estimates, because a change between two statements counts as money paid in or out.',
           NULL)
    ), '') AS note
    FROM wanted LEFT JOIN unknown USING (portfolio) LEFT JOIN broken USING (portfolio)
)
UPDATE portfolios SET returns_note = note FROM notes
WHERE portfolios.portfolio = notes.portfolio AND returns_note IS DISTINCT FROM note
