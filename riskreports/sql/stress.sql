SELECT stress.*, loss_idr / if(value_idr > 0, value_idr, NULL) AS loss_share
FROM portfolio_stress AS stress
JOIN chosen USING (portfolio, as_of)
JOIN portfolio_ledger USING (portfolio, as_of)
ORDER BY portfolio, loss_idr DESC, scenario
