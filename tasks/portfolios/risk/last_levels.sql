-- What was reported for these portfolios on $day, the day before they are measured. A ledger that
-- has started again lacks that day, and so learns anew.
SELECT portfolio, confidence::DOUBLE AS confidence, level, var_idr
FROM internal.portfolio_risk
SEMI JOIN wanted USING (portfolio)
SEMI JOIN (FROM portfolio_ledger WHERE as_of = $day) USING (portfolio)
WHERE as_of = $day AND level IS NOT NULL
