SELECT arg_max(close * split_factor, date) AS close, (
    SELECT value FROM stock_facts
    WHERE ticker = $subject AND fact = 'board'
        AND coalesce(first_date <= $as_of, true) AND coalesce(last_date >= $as_of, true)
) AS board
FROM prices WHERE ticker = $subject AND date <= $as_of
