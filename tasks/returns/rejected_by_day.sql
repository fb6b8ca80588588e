-- The exchange's rows whose values broke a rule of their own, and that no good row makes up for.
SELECT date, count(DISTINCT ticker) AS rejected
FROM internal.rejections
ANTI JOIN (FROM internal.quotes WHERE date >= $since) USING (ticker, kind, date)
WHERE kind = 'exchange' AND NOT screened AND date >= $since
    AND rule NOT IN ('weekend', 'future_date', 'early_date', 'conflicting_duplicate')
GROUP BY date
