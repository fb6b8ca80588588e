-- The sums behind state_backtests, for each day of outcomes, so that an evening adds only its own.
CREATE TABLE internal.state_days (
    realized_date DATE NOT NULL,
    state VARCHAR NOT NULL,
    confidence DECIMAL(5, 4) NOT NULL,
    is_capped BOOLEAN NOT NULL,
    forecasts INTEGER NOT NULL,
    breached INTEGER NOT NULL,
    ratios DOUBLE
);
