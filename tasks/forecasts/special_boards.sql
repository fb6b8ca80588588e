-- `special` is 1 on the monitoring and acceleration boards and 0 on the others. Where no row
-- holds, the board is unknown. A list without dates does not tell when a stock came to a special
-- board, but it was not on the monitoring board before that opened.
WITH special_boards AS MATERIALIZED (
    SELECT ticker,
        (dated AND value IN ('monitoring', 'acceleration'))::DOUBLE AS special,
        coalesce(first_date, DATE '0001-01-01') AS since,
        least(
            coalesce(last_date, DATE '9999-12-31'),
            if(value = 'monitoring' AND NOT dated, $monitoring_opened - 1, NULL)
        ) AS until
    FROM stock_facts
    WHERE fact = 'board' AND (value IN ('main', 'development', 'new_economy', 'monitoring')
        OR (value = 'acceleration' AND dated))
)
