SELECT name, sector, board, close AS close_idr, log_return, ten_day_var, ten_day_es
FROM (SELECT $subject AS ticker)
LEFT JOIN listings USING (ticker)
LEFT JOIN (FROM returns WHERE ticker = $subject AND date = $day) USING (ticker)
LEFT JOIN (
    SELECT ticker, var AS ten_day_var, es AS ten_day_es
    FROM ten_day_history
    WHERE ticker = $subject AND model = $model AND confidence = $confidence AND as_of = $day
) USING (ticker)
