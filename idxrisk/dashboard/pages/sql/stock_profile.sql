SELECT name, sector, board, close AS close_idr, log_return, largest_loss
FROM (SELECT $subject AS ticker)
LEFT JOIN listings USING (ticker)
LEFT JOIN (FROM returns WHERE ticker = $subject AND date = $day) USING (ticker)
LEFT JOIN (FROM limit_history WHERE ticker = $subject AND as_of = $day) USING (ticker)
