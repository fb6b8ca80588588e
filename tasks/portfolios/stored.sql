SELECT
    (SELECT kind FROM portfolios WHERE portfolio = $name) AS kind,
    min(as_of) AS first,
    max(as_of) AS last,
    (SELECT max(as_of) FROM portfolio_rebalances WHERE portfolio = $name) AS last_rebalance,
    arg_min(flow_idr, as_of) AS capital
FROM portfolio_ledger
WHERE portfolio = $name
