CREATE TABLE portfolio_active_risk (
    portfolio VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    benchmark VARCHAR NOT NULL,
    tracking_error DOUBLE,
    beta DOUBLE,
    active_share DOUBLE,
    volatility DOUBLE,
    benchmark_return DOUBLE,
    allocation DOUBLE,
    selection DOUBLE,
    reason VARCHAR
);
COMMENT ON TABLE portfolio_active_risk IS 'One row per portfolio and day: how far it may stray from its benchmark, by the factor model, and why it did that day. Positions outside the VaR count as cash. The forecasts are NULL where the value is zero or less.';
COMMENT ON COLUMN portfolio_active_risk.portfolio IS 'The portfolio''s name.';
COMMENT ON COLUMN portfolio_active_risk.as_of IS 'The close at which the forecasts were made.';
COMMENT ON COLUMN portfolio_active_risk.benchmark IS 'The index: IHSG unless the settings name another.';
COMMENT ON COLUMN portfolio_active_risk.tracking_error IS 'The forecast standard deviation of the return less the benchmark''s, for a year of 240 days.';
COMMENT ON COLUMN portfolio_active_risk.beta IS 'The forecast return for each unit of the benchmark''s.';
COMMENT ON COLUMN portfolio_active_risk.active_share IS 'Half the sum of the absolute differences from the benchmark''s weights, cash included. NULL without those weights.';
COMMENT ON COLUMN portfolio_active_risk.volatility IS 'The factor model''s forecast standard deviation of the return, for a year of 240 days.';
COMMENT ON COLUMN portfolio_active_risk.benchmark_return IS 'The simple return of the benchmark''s weights on that day, with known dividends. NULL without those weights, and on the first day.';
COMMENT ON COLUMN portfolio_active_risk.allocation IS 'The part of that day''s simple return above the benchmark''s that came from the weights of sectors and cash.';
COMMENT ON COLUMN portfolio_active_risk.selection IS 'The part that came from the choice of stocks within sectors. Trades, fees and other assets make up the rest.';
COMMENT ON COLUMN portfolio_active_risk.reason IS 'What the model had to do without, if anything.';

CREATE TABLE portfolio_factor_risk (
    portfolio VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    factor VARCHAR NOT NULL,
    exposure DOUBLE,
    share DOUBLE NOT NULL,
    active_exposure DOUBLE,
    active_risk_share DOUBLE
);
COMMENT ON TABLE portfolio_factor_risk IS 'One row per portfolio, day and factor to which it or its benchmark is exposed. A portfolio of cash alone has none.';
COMMENT ON COLUMN portfolio_factor_risk.portfolio IS 'The portfolio''s name.';
COMMENT ON COLUMN portfolio_factor_risk.as_of IS 'The close at which the forecast was made.';
COMMENT ON COLUMN portfolio_factor_risk.factor IS 'market, a sector, size, momentum, volatility or liquidity; or specific, for what is each stock''s own.';
COMMENT ON COLUMN portfolio_factor_risk.exposure IS 'For the market and a sector, the weight in it. For a style, standard deviations from the average stock. NULL for specific, and where the value is zero or less.';
COMMENT ON COLUMN portfolio_factor_risk.share IS 'Of the portfolio''s variance. The shares sum to 1, and that of a hedge is negative.';
COMMENT ON COLUMN portfolio_factor_risk.active_exposure IS 'The exposure less the benchmark''s.';
COMMENT ON COLUMN portfolio_factor_risk.active_risk_share IS 'Of the squared tracking error. The shares sum to 1.';

CREATE TABLE portfolio_liquidity (
    portfolio VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    days INTEGER NOT NULL,
    share_sold DOUBLE NOT NULL,
    sold_idr BIGINT NOT NULL,
    cost_idr BIGINT NOT NULL
);
COMMENT ON TABLE portfolio_liquidity IS 'One row per portfolio, day and period: how much of it can be turned into cash. Short positions are bought back. Only listed stocks count as sellable.';
COMMENT ON COLUMN portfolio_liquidity.portfolio IS 'The portfolio''s name.';
COMMENT ON COLUMN portfolio_liquidity.as_of IS 'The close after which the selling starts.';
COMMENT ON COLUMN portfolio_liquidity.days IS 'Trading days: 1, 5, 7 or 20.';
COMMENT ON COLUMN portfolio_liquidity.share_sold IS 'The cash and what can be sold by then, as a share of the cash and all positions.';
COMMENT ON COLUMN portfolio_liquidity.sold_idr IS 'The stocks that can be sold by then, at that close''s prices.';
COMMENT ON COLUMN portfolio_liquidity.cost_idr IS 'Half the spread and the market impact of those sales, without the broker''s fees.';
