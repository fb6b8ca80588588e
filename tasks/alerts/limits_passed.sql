SELECT as_of, list(ticker ORDER BY ticker)
FROM limit_history
WHERE passed AND as_of BETWEEN $since AND $last_day
GROUP BY as_of
