UPDATE alerts
SET closed_on = (SELECT min(date) FROM returns WHERE date > as_of)
WHERE closed_on IS NULL AND as_of < $last_day AND NOT list_contains($lasting::VARCHAR[], rule)
