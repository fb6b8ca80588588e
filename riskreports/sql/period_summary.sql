SELECT
    min(as_of) AS first_day, max(as_of) AS last_day, count(*) AS days,
    arg_min(value_idr - flow_idr - (gain_idr - fees_idr + dividends_idr), as_of) AS start_idr,
    sum(flow_idr)::BIGINT AS flow_idr,
    sum(gain_idr - fees_idr + dividends_idr)::BIGINT AS pnl_idr,
    arg_max(value_idr, as_of) AS end_idr,
    count(*) FILTER (log_return IS NULL AND gain_idr - fees_idr + dividends_idr <> 0)
        AS days_without_return,
    sum(unexplained_idr)::BIGINT AS unexplained_idr,
    (SELECT count(*) FROM portfolio_breaks
     WHERE portfolio = $subject AND as_of BETWEEN $first_day AND $last_day) AS breaks,
    (SELECT coalesce(any_value(benchmark), 'IHSG') FROM internal.portfolio_benchmarks
     WHERE portfolio = $subject) AS benchmark,
    EXISTS (
        FROM portfolio_active_risk WHERE portfolio = $subject AND as_of = $last_day
            AND regexp_matches(reason, 'only part of|members of')
    ) AS is_partial
FROM portfolio_ledger
WHERE portfolio = $subject AND as_of BETWEEN $first_day AND $last_day
