-- What was reported for these portfolios on $day, the day before they are measured.
SELECT portfolio, confidence::DOUBLE AS confidence, level, var_idr
FROM internal.portfolio_risk SEMI JOIN wanted USING (portfolio)
WHERE as_of = $day AND level IS NOT NULL
