SELECT * REPLACE (
    if(realized_date <= $as_of, realized_date, NULL) AS realized_date,
    if(realized_date <= $as_of, realized_return, NULL) AS realized_return,
    if(realized_date <= $as_of, breach, NULL) AS breach
)
FROM portfolio_history
WHERE portfolio = $subject AND confidence = $confidence AND as_of <= $as_of
ORDER BY as_of
