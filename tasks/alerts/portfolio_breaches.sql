SELECT portfolio, realized_date, -realized_return AS loss, var
FROM portfolio_history
WHERE confidence = $confidence AND breach AND realized_date BETWEEN $first_day AND $last_day
ORDER BY realized_date, loss / var DESC, portfolio
