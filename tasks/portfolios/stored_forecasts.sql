SELECT
    place, confidence::DOUBLE AS confidence, one.sigma, one.var, one.mvar, one.es,
    ten.var AS ten_day_var, ten.es AS ten_day_es
FROM wanted
JOIN (FROM var_history WHERE model = $model AND as_of >= $first) AS one USING (ticker, as_of)
LEFT JOIN (FROM ten_day_history WHERE model = $model AND as_of >= $first) AS ten
    USING (ticker, as_of, confidence)
