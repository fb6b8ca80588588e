-- A light that stays red keeps its alert, and so is sent once.
SELECT ticker, coalesce(alerts.as_of, last_day)
FROM latest_risk
JOIN watch USING (model, confidence)
LEFT JOIN alerts ON subject = ticker AND rule = 'red_light' AND closed_on IS NULL
WHERE traffic_light = 'red'
    AND latest_risk.as_of >= last_day - INTERVAL 30 DAYS
    AND (tickers = [] OR list_contains(tickers, ticker))
