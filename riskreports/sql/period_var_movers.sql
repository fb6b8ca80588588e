SELECT
    ticker,
    coalesce(sum(share * var_idr) FILTER (as_of = $day_before), 0) AS start_idr,
    coalesce(sum(share * var_idr) FILTER (as_of = $last_day), 0) AS end_idr,
    end_idr - start_idr AS change_idr
FROM internal.risk_shares JOIN internal.portfolio_risk USING (portfolio, as_of)
WHERE portfolio = $subject AND confidence = $confidence AND as_of IN ($day_before, $last_day)
GROUP BY ticker
ORDER BY abs(change_idr) DESC, ticker
