-- A snapshot or a day's log that is already in force from the same file is not stored again. A file
-- that every run reads does not replace what was added beside it.
CREATE TEMP TABLE compared AS
WITH both_sides AS (
    SELECT *, true AS is_new FROM fresh
    UNION ALL BY NAME
    SELECT *, false AS is_new FROM internal.book_entries
    WHERE in_force AND NOT (is_added AND $is_routine) AND as_of >= $earliest AND (portfolio, as_of) IN (SELECT (portfolio, as_of) FROM fresh)
), contents AS (
    SELECT
        portfolio, as_of, action = 'hold' AS is_snapshot, is_new, if(count(DISTINCT source) = 1, any_value(source), '') AS source,
        sum(hash(action, ticker, shares, price_idr, fee_idr, kind, proxy, beta, rate, placed_on, maturity, issuer, net_idr)) AS content
    FROM both_sides GROUP BY ALL
)
SELECT portfolio, as_of, is_snapshot, new.content IS DISTINCT FROM old.content AS is_changed
FROM (FROM contents WHERE is_new) AS new
LEFT JOIN (FROM contents WHERE NOT is_new) AS old USING (portfolio, as_of, is_snapshot)
WHERE is_changed OR old.source <> $source OR ($add AND NOT is_snapshot);

INSERT INTO internal.book_entries BY NAME
SELECT fresh.*, $source AS source, $layer AS layer, false AS in_force, $add AND action <> 'hold' AS is_added
FROM fresh SEMI JOIN compared
    ON (compared.portfolio, compared.as_of, is_snapshot) = (fresh.portfolio, fresh.as_of, action = 'hold');
