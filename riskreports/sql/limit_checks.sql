-- Every breach, and of each other limit the subject that is nearest to it.
FROM portfolio_limit_checks
SEMI JOIN chosen USING (portfolio, as_of)
LEFT JOIN (
    SELECT portfolio, arg_max(dated.confidence, (first_date, turn)) AS confidence
    FROM internal.dated_limits AS dated JOIN chosen USING (portfolio)
    WHERE first_date <= as_of
    GROUP BY portfolio
) USING (portfolio)
QUALIFY exceeded OR rule IN ('sellable', 'min_kind_weight', 'max_kind_weight')
    OR row_number() OVER (PARTITION BY portfolio, rule ORDER BY headroom, subject) = 1
ORDER BY portfolio, exceeded DESC, headroom / nullif(abs(bound), 0), rule, subject
