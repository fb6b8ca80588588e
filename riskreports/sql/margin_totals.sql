-- An account whose short positions exceed its collateral takes nothing from the others' collateral.
SELECT
    count(*) AS accounts,
    coalesce(sum(loan_idr), 0)::BIGINT AS loan_idr,
    coalesce(sum(greatest(collateral_idr, 0)), 0)::BIGINT AS collateral_idr,
    coalesce(sum(short_idr), 0)::BIGINT AS short_idr,
    count(*) FILTER (top_up_idr > 0) AS calls,
    count(*) FILTER (state = 'forced_sale') AS forced_sales,
    coalesce(sum(top_up_idr), 0)::BIGINT AS top_up_idr,
    coalesce(sum(deficit_idr), 0)::BIGINT AS deficit_idr,
    coalesce(bool_or(has_haircuts), false) AS has_haircuts
FROM portfolio_margin WHERE as_of = $as_of
