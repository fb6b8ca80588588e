SELECT ticker, realized_date, -realized_return, var
FROM watched
WHERE breach AND realized_date <= $last_day
