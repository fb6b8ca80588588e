-- Portfolios know which stocks cannot be sold, and orders are filled as the market allows.

ALTER TABLE portfolio_positions ADD COLUMN trapped VARCHAR;
ALTER TABLE portfolio_positions ADD COLUMN trapped_since DATE;
COMMENT ON COLUMN portfolio_positions.trapped IS 'Why the position cannot be closed, as in latest_risk: suspended, locked (at the lower limit without a bid) or floor (at the lowest price without a bid). NULL if it can. days_to_sell is then NULL.';
COMMENT ON COLUMN portfolio_positions.trapped_since IS 'The first day of that state.';

-- The state of riskmath.scenarios.horizon_correction.
ALTER TABLE internal.portfolio_horizons ADD COLUMN level DOUBLE;
ALTER TABLE internal.portfolio_horizons ADD COLUMN waiting SMALLINT[];

-- An order now has a row of fills for each day on which it is open. open_lots is what is left of it
-- at that close. The orders that have already been filled keep the rule under which that was done.
ALTER TABLE internal.fills ADD COLUMN open_lots BIGINT;
ALTER TABLE internal.fills ADD COLUMN spread_idr BIGINT;
ALTER TABLE internal.fills ADD COLUMN impact_idr BIGINT;
ALTER TABLE internal.orders ADD COLUMN spread_idr BIGINT;
ALTER TABLE internal.orders ADD COLUMN impact_idr BIGINT;
ALTER TABLE internal.orders ADD COLUMN is_for_one_day BOOLEAN;
UPDATE internal.orders SET is_for_one_day = true
WHERE (portfolio, as_of) IN (SELECT (portfolio, ordered_on) FROM internal.fills);

ALTER TABLE portfolio_proposed_orders ADD COLUMN spread_idr BIGINT;
ALTER TABLE portfolio_proposed_orders ADD COLUMN impact_idr BIGINT;
COMMENT ON COLUMN portfolio_proposed_orders.spread_idr IS 'The part of fee_idr that is half the spread.';
COMMENT ON COLUMN portfolio_proposed_orders.impact_idr IS 'The part of fee_idr that is market impact.';

-- Each order as it stood at the close of `day`. The next rebalance ends what is still open.
CREATE MACRO internal.orders_on(day) AS TABLE
WITH filled AS (
    SELECT portfolio, ordered_on AS as_of, ticker,
        sum(lots)::BIGINT AS lots,
        CASE
            WHEN count(*) FILTER (lots > 0) = 1 THEN max(price_idr) FILTER (lots > 0)
            ELSE fsum(lots * price_idr ORDER BY fills.as_of) / nullif(sum(lots), 0)
        END AS price_idr,
        sum(fee_idr)::BIGINT AS fee_idr,
        sum(spread_idr)::BIGINT AS spread_idr,
        sum(impact_idr)::BIGINT AS impact_idr,
        max(fills.as_of) FILTER (lots > 0) AS filled_on,
        arg_max(status, fills.as_of) AS last_status,
        arg_max(coalesce(open_lots, 0), fills.as_of) AS open_lots
    FROM internal.fills WHERE fills.as_of <= day::DATE
    GROUP BY portfolio, ordered_on, ticker
), newest AS (
    SELECT portfolio, max(as_of) AS newest FROM portfolio_rebalances
    WHERE status <> 'infeasible' AND as_of <= day::DATE GROUP BY portfolio
), joined AS (
    SELECT orders AS ordered, filled AS done, coalesce(filled.lots, 0) > 0 AS has_traded,
        CASE WHEN as_of < newest THEN 0 ELSE coalesce(filled.open_lots, orders.lots) END AS open_lots
    FROM internal.orders
    LEFT JOIN filled USING (portfolio, as_of, ticker)
    LEFT JOIN newest USING (portfolio)
    WHERE as_of <= day::DATE
)
SELECT ordered.portfolio AS portfolio, ordered.as_of AS as_of, ordered.ticker AS ticker,
    ordered.side AS side,
    CASE WHEN has_traded THEN done.lots ELSE ordered.lots END AS lots,
    CASE WHEN has_traded THEN done.price_idr ELSE ordered.price_idr END AS price_idr,
    CASE WHEN has_traded THEN done.fee_idr ELSE ordered.fee_idr END AS fee_idr,
    CASE
        WHEN has_traded AND done.last_status <> 'filled' THEN 'partial'
        WHEN NOT has_traded AND open_lots > 0 THEN 'pending'
        ELSE coalesce(done.last_status, 'pending')
    END AS status,
    done.filled_on AS filled_on,
    ordered.lots AS ordered_lots,
    ordered.price_idr AS ordered_price_idr,
    open_lots,
    CASE WHEN has_traded THEN done.spread_idr ELSE ordered.spread_idr END AS spread_idr,
    CASE WHEN has_traded THEN done.impact_idr ELSE ordered.impact_idr END AS impact_idr
FROM joined;

CREATE OR REPLACE VIEW portfolio_orders AS
FROM internal.orders_on('9999-12-31') WHERE status IN ('pending', 'partial', 'filled');
COMMENT ON VIEW portfolio_orders IS 'One row per portfolio, rebalance and stock traded. Until some of an order has traded, lots, price and fee are those of the order.';
COMMENT ON COLUMN portfolio_orders.portfolio IS 'The portfolio''s name.';
COMMENT ON COLUMN portfolio_orders.as_of IS 'The close on which the order was decided.';
COMMENT ON COLUMN portfolio_orders.ticker IS 'The stock.';
COMMENT ON COLUMN portfolio_orders.side IS 'buy or sell.';
COMMENT ON COLUMN portfolio_orders.lots IS 'Lots traded so far. portfolio_postings has each day''s trade.';
COMMENT ON COLUMN portfolio_orders.price_idr IS 'The price of a share: the average of the closes at which it traded.';
COMMENT ON COLUMN portfolio_orders.fee_idr IS 'The broker''s fee, with spread_idr and impact_idr. Each day''s largest trade also carries the stamp duty.';
COMMENT ON COLUMN portfolio_orders.status IS 'pending, filled, or partial where the volume, the cash or the shares ran short.';
COMMENT ON COLUMN portfolio_orders.filled_on IS 'The last day on which some of it traded.';
COMMENT ON COLUMN portfolio_orders.ordered_lots IS 'Lots ordered, before any later split.';
COMMENT ON COLUMN portfolio_orders.ordered_price_idr IS 'The close on as_of.';
COMMENT ON COLUMN portfolio_orders.open_lots IS 'Lots that are carried to the next trading day. The next rebalance ends them.';
COMMENT ON COLUMN portfolio_orders.spread_idr IS 'The part of fee_idr that is half the spread. NULL for the orders of releases 1 and 2.';
COMMENT ON COLUMN portfolio_orders.impact_idr IS 'The part of fee_idr that is market impact. NULL for the orders of releases 1 and 2.';

CREATE OR REPLACE VIEW portfolio_lapsed_orders AS
SELECT portfolio, as_of, ticker, side, lots, status AS reason
FROM internal.orders_on('9999-12-31') WHERE status NOT IN ('pending', 'partial', 'filled');
COMMENT ON VIEW portfolio_lapsed_orders IS 'One row per order that ended before any of it had traded.';
COMMENT ON COLUMN portfolio_lapsed_orders.portfolio IS 'The portfolio''s name.';
COMMENT ON COLUMN portfolio_lapsed_orders.as_of IS 'The close on which the order was decided.';
COMMENT ON COLUMN portfolio_lapsed_orders.ticker IS 'The stock.';
COMMENT ON COLUMN portfolio_lapsed_orders.side IS 'buy or sell.';
COMMENT ON COLUMN portfolio_lapsed_orders.lots IS 'Lots ordered.';
COMMENT ON COLUMN portfolio_lapsed_orders.reason IS 'Why nothing traded on its last day: suspended (no trades), locked (at a price limit), no_volume (too little for one lot), no_cash or no_shares.';
