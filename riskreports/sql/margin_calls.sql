-- Worst first: accounts that owe more than they hold, then forced sales, then by the amount to pay.
WITH seen AS (
    SELECT subject AS portfolio, rule, acknowledged_by FROM internal.acknowledged_alerts
    WHERE as_of = $as_of AND rule IN ('margin_call', 'forced_sale')
    UNION ALL
    SELECT subject, rule, acknowledged_by FROM internal.account_alerts
    WHERE as_of = $as_of AND rule IN ('margin_call', 'forced_sale')
), done AS (
    SELECT DISTINCT portfolio, CASE rule WHEN 'margin_call' THEN 'call' ELSE rule END AS state,
        true AS is_done
    FROM seen WHERE acknowledged_by IS NOT NULL
)
SELECT *, coalesce(is_done, false) AS acknowledged
FROM portfolio_margin LEFT JOIN done USING (portfolio, state)
WHERE as_of = $as_of AND top_up_idr > 0
ORDER BY deficit_idr DESC, state = 'forced_sale' DESC, top_up_idr DESC, portfolio
