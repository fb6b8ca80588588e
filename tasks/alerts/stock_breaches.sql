SELECT ticker, realized_date, -realized_return, var
FROM var_history JOIN watch USING (model, confidence)
WHERE breach
    AND realized_date BETWEEN first_day AND last_day
    AND (tickers = [] OR list_contains(tickers, ticker))
