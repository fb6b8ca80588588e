SELECT portfolio AS ticker, '1' AS model, confidence, as_of, var, mvar, es, realized_return
FROM portfolio_history SEMI JOIN wanted USING (portfolio)
WHERE portfolio BETWEEN $first AND $last
    AND status IN ('ok', 'fallback') AND realized_return IS NOT NULL AND es + mvar IS NOT NULL
