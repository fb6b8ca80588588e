SELECT portfolio, realized_date, -realized_return, var
FROM portfolio_history JOIN watch USING (confidence)
WHERE breach AND realized_date BETWEEN first_day AND last_day
