-- Every position of the accounts on margin that hold the stock, or something whose risk it carries.
-- `beta` is how far a position moves with the stock.
WITH held AS (FROM portfolio_positions WHERE as_of = $as_of)
SELECT
    portfolio, ticker, held.value_idr, ledger.value_idr AS net_idr, receivable_idr, call_level,
    coalesce(short_call_level, 1) AS short_call_level,
    CASE WHEN risk_ticker = $subject THEN coalesce(risk_idr / nullif(held.value_idr, 0), 0) ELSE 0.0 END
        AS beta
FROM held
JOIN portfolio_margin USING (portfolio, as_of)
JOIN portfolio_ledger AS ledger USING (portfolio, as_of)
WHERE portfolio IN (SELECT portfolio FROM held WHERE risk_ticker = $subject)
ORDER BY portfolio, ticker
