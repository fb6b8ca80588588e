-- The entries that lie directly under a layer, and that it does not repeat.
CREATE TEMP TABLE covered AS
WITH newer AS (
    FROM internal.book_entries WHERE layer = $layer AND NOT is_added
), below AS (
    FROM internal.book_entries
    WHERE NOT in_force
        AND (portfolio, as_of, action = 'hold') IN (SELECT (portfolio, as_of, action = 'hold') FROM newer)
    QUALIFY layer >= coalesce(
        max(layer) FILTER (NOT is_added) OVER (PARTITION BY portfolio, as_of, action = 'hold'), 0
    )
)
FROM below WHERE NOT EXISTS (
    FROM newer
    WHERE (newer.portfolio, newer.as_of, newer.action, newer.ticker, newer.shares, newer.fee_idr)
            = (below.portfolio, below.as_of, below.action, below.ticker, below.shares, below.fee_idr)
        AND newer.price_idr IS NOT DISTINCT FROM below.price_idr
)
