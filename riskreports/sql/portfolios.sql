-- Worst first: no value left, forced sales, margin calls by loan-to-value, a limit exceeded, a likely
-- call, the share of the VaR limit used, and the VaR as a share of the value.
WITH day_before AS (
    SELECT portfolio, max(risk.as_of) AS as_of, confidence
    FROM internal.portfolio_risk AS risk JOIN chosen USING (portfolio, confidence)
    WHERE risk.as_of < chosen.as_of
    GROUP BY ALL
), promised AS (
    SELECT portfolio, var AS promised_var, var_idr AS promised_idr
    FROM internal.portfolio_risk SEMI JOIN day_before USING (portfolio, as_of, confidence)
    WHERE status <> 'pro_forma'
), checks AS (
    SELECT portfolio, count(*) FILTER (exceeded) AS limits_exceeded
    FROM portfolio_limit_checks SEMI JOIN chosen USING (portfolio, as_of)
    GROUP BY ALL
)
SELECT
    portfolio, as_of, confidence, value_idr, cash_idr, ledger.loan_idr, receivable_idr, leverage,
    net_exposure, outside_var_idr, outside_var, log_return, var, var_idr, es_idr, var_limit_idr,
    status, reason, returns_note, limits_exceeded, loan_to_value, call_probability,
    var_idr / var_limit_idr AS limit_used,
    gain_idr - fees_idr + dividends_idr AS day_gain_idr,
    promised_var AS previous_var, promised_idr AS previous_var_idr,
    coalesce(log_return < -promised_var, day_gain_idr < -promised_idr) AS breach,
    nullif(concat_ws(',',
        if(value_idr <= 0, 'no_value', NULL),
        if(top_up_idr > 0, 'margin_call', if(call_probability >= 0.05, 'call_likely', NULL)),
        if(state = 'forced_sale', state, NULL),
        if(limits_exceeded > 0, 'over_limit', NULL),
        if(breach, 'breach', NULL),
        if(portfolio IN (SELECT portfolio FROM portfolio_breaks WHERE as_of <= $as_of), 'open_break', NULL),
        nullif(status, 'ok'),
        if(as_of < $as_of, 'not_valued', NULL)
    ), '') AS marks
FROM chosen
JOIN portfolio_ledger AS ledger USING (portfolio, as_of)
JOIN internal.portfolio_risk USING (portfolio, as_of, confidence)
JOIN (SELECT portfolio, returns_note FROM portfolios) USING (portfolio)
LEFT JOIN portfolio_margin USING (portfolio, as_of)
LEFT JOIN promised USING (portfolio)
LEFT JOIN checks USING (portfolio)
ORDER BY
    least(value_idr, 0),
    value_idr <= 0 OR coalesce(top_up_idr > 0, false) DESC,
    coalesce(state = 'forced_sale', false) DESC,
    if(top_up_idr > 0, loan_to_value, 0) DESC,
    coalesce(limits_exceeded > 0, false) DESC,
    if(call_probability >= 0.05, call_probability, 0) DESC,
    limit_used DESC NULLS LAST,
    var_idr / nullif(value_idr, 0) DESC NULLS LAST,
    portfolio
