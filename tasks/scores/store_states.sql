-- A calibrated VaR equals its ES only at the exchange's limit. Thin is as in risk_on, but for the
-- days without trades.
DELETE FROM internal.state_days WHERE realized_date >= $since;

INSERT INTO internal.state_days BY NAME
WITH market_days AS MATERIALIZED (
    SELECT date, row_number() OVER (ORDER BY date) AS number FROM (SELECT DISTINCT date FROM returns)
), starts AS (
    -- The first outcome from $since on is of a forecast that looks back over 60 traded days.
    SELECT ticker, coalesce((max(date, 60) FILTER (date < $since))[60], DATE '0001-01-01') AS start
    FROM returns GROUP BY ticker HAVING max(date) >= $since
), days AS (
    SELECT ticker, date AS as_of, log_return,
        lead(number) OVER own - number - 1 AS idle_days,
        2 * greatest(
            sum((log_return = 0)::INTEGER) OVER quarter,
            sum((coalesce(value_idr, close * volume) < 1e8)::INTEGER) OVER quarter
        ) > count(*) OVER quarter AS is_thin
    FROM returns JOIN starts USING (ticker) JOIN market_days USING (date)
    WHERE date >= start
    WINDOW own AS (PARTITION BY ticker ORDER BY date), quarter AS (own ROWS 59 PRECEDING)
), halts AS (
    SELECT ticker, as_of, arg_max(cap, date) AS halt_cap FROM internal.halt_limits GROUP BY ALL
), forecasts AS (
    SELECT *, coalesce(halt_cap, internal.cap(largest_loss, es)) AS cap,
        internal.after_halt(var, idle_days, cap) AS last_var,
        internal.after_halt(es, idle_days, cap) AS last_es
    FROM var_history
    JOIN days USING (ticker, as_of)
    JOIN limit_history USING (ticker, as_of)
    LEFT JOIN halts USING (ticker, as_of)
    WHERE model = 'calibrated' AND realized_date >= $since
), kinds AS (
    SELECT realized_date, confidence, last_var >= last_es - 1e-12 AS is_capped,
        {
            'all': true,
            'rally': log_return > ln(1.2),
            'fall': log_return < ln(0.95),
            'locked': locked AND log_return <> 0,
            'floor': locked AND log_return = 0,
            'new': status = 'short_history',
            'thin': is_thin,
            'halted': idle_days >= 10
        } AS states,
        count(*) AS forecasts,
        count(*) FILTER (realized_return < -last_var) AS breached,
        sum(-realized_return / last_es) FILTER (realized_return < -last_var) AS ratios
    FROM forecasts
    GROUP BY ALL
)
SELECT realized_date, state, confidence, is_capped,
    sum(forecasts) AS forecasts, sum(breached) AS breached, sum(ratios) AS ratios
FROM (
    UNPIVOT (SELECT * EXCLUDE (states), states.* FROM kinds)
    ON "all", rally, fall, locked, floor, new, thin, halted INTO NAME state VALUE holds
)
WHERE holds
GROUP BY ALL;

DELETE FROM state_backtests;

INSERT INTO state_backtests BY NAME
SELECT state, confidence,
    sum(forecasts * is_capped::INTEGER) AS at_limit,
    sum(forecasts) - at_limit AS observations,
    coalesce(sum(breached) FILTER (NOT is_capped), 0) AS breaches,
    sum(ratios ORDER BY realized_date) FILTER (NOT is_capped) / breaches AS es_ratio
FROM internal.state_days
GROUP BY state, confidence;
