-- Every figure that a limit can bound, named as in the settings. `holder` is its stock or sector.
WITH risk AS (
    SELECT as_of, var, var_idr::DOUBLE AS var_idr, es
    FROM portfolio_history
    WHERE portfolio = $name AND as_of >= $since AND confidence = $confidence::DECIMAL(5, 4)
), positions AS (
    SELECT * FROM portfolio_positions WHERE portfolio = $name AND as_of >= $since
)
SELECT as_of, setting, NULL AS holder, figure FROM risk UNPIVOT (figure FOR setting IN (var, var_idr, es))
UNION ALL
SELECT as_of, 'weight', ticker, weight FROM positions
UNION ALL
SELECT as_of, 'sector_weight', sector, sum(weight)
FROM positions JOIN listings USING (ticker)
WHERE sector IS NOT NULL
GROUP BY ALL
UNION ALL
SELECT as_of, 'drawdown', NULL, drawdown
FROM portfolio_growth
WHERE portfolio = $name AND series = 'portfolio' AND as_of >= $since
UNION ALL
-- A stock that has stopped trading cannot be sold at all.
SELECT as_of, 'days_to_sell', ticker, coalesce(days_to_sell, if(price_date = as_of, NULL, 'inf'::DOUBLE))
FROM positions
ORDER BY as_of, setting, figure DESC, holder
