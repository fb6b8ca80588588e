-- Every breach, and of each other limit the subject that is nearest to it.
FROM portfolio_limit_checks
SEMI JOIN chosen USING (portfolio, as_of)
JOIN (SELECT portfolio, confidence FROM portfolios) USING (portfolio)
QUALIFY exceeded OR rule = 'sellable'
    OR row_number() OVER (PARTITION BY portfolio, rule ORDER BY headroom, subject) = 1
ORDER BY portfolio, exceeded DESC, headroom / nullif(abs(bound), 0), rule, subject
