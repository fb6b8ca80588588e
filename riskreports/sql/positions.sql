-- Before its first orders are filled a portfolio has contributions, and no positions yet.
SELECT
    portfolio, ticker, name, kind, parts.sector, shares, price_idr, price_date, price_origin, stale,
    value_idr, days_to_sell, share, var_idr, es_idr, risk_ticker, accrued_idr, duration,
    trapped, trapped_since,
    coalesce(held.weight, parts.weight) AS weight,
    nullif(concat_ws(',',
        nullif(kind, 'stock'),
        trapped,
        if(price_origin = 'curve', 'by_curve', NULL),
        if(stale, 'stale', NULL),
        if(kind IS NOT NULL AND risk_ticker IS NULL, 'outside_var', NULL),
        if(risk_ticker <> ticker, 'proxy', NULL)
    ), '') AS marks
FROM (FROM portfolio_positions SEMI JOIN chosen USING (portfolio, as_of)) AS held
FULL JOIN (FROM portfolio_contributions SEMI JOIN chosen USING (portfolio, as_of, confidence)) AS parts
    USING (portfolio, ticker)
LEFT JOIN listings USING (ticker)
ORDER BY portfolio, share DESC NULLS LAST, abs(value_idr) DESC, ticker
