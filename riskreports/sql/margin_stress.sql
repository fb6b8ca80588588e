-- An account that holds nothing which a test moves keeps its call and its debt under every test.
WITH margin AS (
    FROM portfolio_margin WHERE as_of = $as_of
), tests AS (
    SELECT portfolio, scenario FROM portfolio_stress SEMI JOIN margin USING (portfolio)
    WHERE as_of = $as_of
), outcomes AS (
    SELECT scenario, margin.top_up_idr > 0 AS is_called, after.top_up_idr, after.deficit_idr
    FROM tests JOIN margin USING (portfolio)
    LEFT JOIN (FROM portfolio_margin_stress WHERE as_of = $as_of) AS after USING (portfolio, scenario)
    UNION ALL
    SELECT scenario, top_up_idr > 0, top_up_idr, deficit_idr
    FROM (FROM margin ANTI JOIN tests USING (portfolio)), (SELECT DISTINCT scenario FROM tests)
)
SELECT
    scenario, count(*) AS accounts, count(*) FILTER (top_up_idr > 0) AS calls,
    count(*) FILTER (top_up_idr > 0 AND NOT is_called) AS new_calls,
    coalesce(sum(top_up_idr), 0)::BIGINT AS top_up_idr,
    count(*) FILTER (deficit_idr > 0) AS deficits,
    coalesce(sum(deficit_idr), 0)::BIGINT AS deficit_idr
FROM outcomes GROUP BY scenario ORDER BY deficit_idr DESC, calls DESC, scenario
