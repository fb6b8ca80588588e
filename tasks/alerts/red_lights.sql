-- A light that stays red keeps its alert, and so is sent once.
SELECT ticker, coalesce(alerts.as_of, $last_day)
FROM latest_risk
LEFT JOIN alerts ON subject = ticker AND rule = 'red_light' AND closed_on IS NULL
WHERE model = $model AND confidence = $confidence AND traffic_light = 'red'
    AND latest_risk.as_of + 30 >= $last_day
    AND (len($tickers::VARCHAR[]) = 0 OR list_contains($tickers::VARCHAR[], ticker))
