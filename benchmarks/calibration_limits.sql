-- Each calibrated forecast's largest figure, beside what the benchmark needs to work out the
-- limit for itself. Only the listing says which stocks are on the usual boards.
SELECT ticker, as_of, close, greatest(var, mvar, es) AS figure,
    board IN ('Utama', 'Pengembangan', 'Ekonomi Baru') AS is_usual,
    coalesce(max(passed) OVER (PARTITION BY ticker ORDER BY as_of ROWS 249 PRECEDING), false)
        AS gave_way
FROM var_history
JOIN limit_history USING (ticker, as_of)
JOIN (SELECT ticker, date AS as_of, close FROM returns) USING (ticker, as_of)
LEFT JOIN listings USING (ticker)
WHERE model = 'calibrated' AND confidence = 0.99
