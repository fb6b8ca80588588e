-- The portfolios that release 1 managed. Their settings keep that release's defaults.
CREATE TABLE internal.release_1_portfolios AS
SELECT portfolio FROM portfolios WHERE kind = 'managed';

CREATE TABLE portfolio_limit_checks (
    portfolio VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    rule VARCHAR NOT NULL,
    subject VARCHAR NOT NULL,
    figure DOUBLE,
    bound DOUBLE NOT NULL,
    headroom DOUBLE,
    exceeded BOOLEAN NOT NULL,
    cause VARCHAR,
    since DATE,
    cure VARCHAR,
    cure_idr BIGINT,
    note VARCHAR
);
COMMENT ON TABLE portfolio_limit_checks IS 'One row per portfolio, trading day, limit and subject: that close''s holdings against the limits then in force.';
COMMENT ON COLUMN portfolio_limit_checks.portfolio IS 'The portfolio''s name.';
COMMENT ON COLUMN portfolio_limit_checks.as_of IS 'The trading day.';
COMMENT ON COLUMN portfolio_limit_checks.rule IS 'The limit''s name in the settings, such as weight or var.';
COMMENT ON COLUMN portfolio_limit_checks.subject IS 'The stock, sector or business group; the days of `sellable`, as in 7 days; or else portfolio.';
COMMENT ON COLUMN portfolio_limit_checks.figure IS 'What was measured, in the unit of the setting. var and es are on the log-return scale. NULL where it cannot be measured, and `note` says why.';
COMMENT ON COLUMN portfolio_limit_checks.bound IS 'The limit: the least for sellable, else the most. 0 for allowed and forbidden, whose figure is a weight.';
COMMENT ON COLUMN portfolio_limit_checks.headroom IS 'How far the figure is from the bound. Negative where the limit is exceeded.';
COMMENT ON COLUMN portfolio_limit_checks.exceeded IS 'Whether the figure is beyond the bound.';
COMMENT ON COLUMN portfolio_limit_checks.cause IS 'Of a breach. trading: a trade began it or made it worse. prices: it came without a trade, by prices, a withdrawal or a changed list. start: it stood when the portfolio or this bound was first checked.';
COMMENT ON COLUMN portfolio_limit_checks.since IS 'The first day of this breach.';
COMMENT ON COLUMN portfolio_limit_checks.cure IS 'The least trade that ends this breach at that close, in lots, as in sell BBCA=12. NULL where no trade on the exchange does.';
COMMENT ON COLUMN portfolio_limit_checks.cure_idr IS 'The value of that trade.';
COMMENT ON COLUMN portfolio_limit_checks.note IS 'Why there is no figure.';

CREATE TABLE portfolio_proposed_orders (
    portfolio VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    ticker VARCHAR NOT NULL,
    side VARCHAR NOT NULL,
    lots BIGINT NOT NULL,
    price_idr DOUBLE NOT NULL,
    fee_idr BIGINT NOT NULL
);
COMMENT ON TABLE portfolio_proposed_orders IS 'One row per portfolio of a user''s own holdings, rebalance and stock to trade. These orders are never booked.';
COMMENT ON COLUMN portfolio_proposed_orders.portfolio IS 'The portfolio''s name.';
COMMENT ON COLUMN portfolio_proposed_orders.as_of IS 'The close on which the order was worked out.';
COMMENT ON COLUMN portfolio_proposed_orders.ticker IS 'The stock.';
COMMENT ON COLUMN portfolio_proposed_orders.side IS 'buy or sell.';
COMMENT ON COLUMN portfolio_proposed_orders.lots IS 'Lots to trade.';
COMMENT ON COLUMN portfolio_proposed_orders.price_idr IS 'That close.';
COMMENT ON COLUMN portfolio_proposed_orders.fee_idr IS 'The expected fee, with the spread and market impact where the settings count them.';
