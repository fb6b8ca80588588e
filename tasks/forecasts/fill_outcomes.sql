-- Outcomes of stored forecasts that have arrived, changed or been withdrawn. A run for a past
-- day leaves later outcomes as they are.
CREATE OR REPLACE TEMP TABLE new_outcomes AS
SELECT 1 AS days, stored.rowid AS stored_row, outcomes.realized_date, outcomes.realized_return
FROM var_history AS stored JOIN outcomes USING (ticker, as_of)
WHERE stored.as_of >= $earliest
    AND (outcomes.realized_date IS NOT NULL OR stored.realized_date <= $as_of)
    AND (stored.realized_date IS DISTINCT FROM outcomes.realized_date
        OR stored.realized_return IS DISTINCT FROM outcomes.realized_return)
UNION ALL
SELECT 10, stored.rowid, ten_day_date, ten_day_return
FROM ten_day_history AS stored JOIN outcomes USING (ticker, as_of)
WHERE stored.as_of >= $earliest
    AND (ten_day_date IS NOT NULL OR stored.realized_date <= $as_of)
    AND (stored.realized_date IS DISTINCT FROM ten_day_date
        OR stored.realized_return IS DISTINCT FROM ten_day_return);

UPDATE var_history
SET realized_date = new.realized_date,
    realized_return = new.realized_return,
    breach = new.realized_return < -var
FROM new_outcomes AS new
WHERE new.days = 1 AND var_history.rowid = new.stored_row;

UPDATE ten_day_history
SET realized_date = new.realized_date,
    realized_return = new.realized_return,
    breach = new.realized_return < -var
FROM new_outcomes AS new
WHERE new.days = 10 AND ten_day_history.rowid = new.stored_row;

DROP TABLE new_outcomes;
