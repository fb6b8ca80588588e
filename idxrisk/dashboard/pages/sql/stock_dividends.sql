SELECT date, dividend_idr, dividend_idr / (previous * split_factor) AS dividend_yield, payment_date
FROM corporate_actions
LEFT JOIN (FROM prices WHERE ticker = $subject) USING (ticker, date)
WHERE ticker = $subject AND kind = 'dividend' AND date <= $as_of
ORDER BY date DESC
