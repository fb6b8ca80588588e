SELECT portfolio, as_of, ticker, side, lots, price_idr, fee_idr
FROM portfolio_orders
QUALIFY as_of = max(as_of) OVER (PARTITION BY portfolio)
ORDER BY portfolio, side DESC, ticker
