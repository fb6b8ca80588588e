SELECT
    horizon_days, confidence, horizons.var, horizons.var_idr, horizons.es_idr,
    if(horizon_days = 1, mvar_idr, NULL) AS mvar_idr
FROM (FROM portfolio_horizons WHERE portfolio = $subject AND as_of = $as_of) AS horizons
JOIN internal.portfolio_risk USING (portfolio, as_of, confidence)
ORDER BY horizon_days, confidence
