-- Shows users the terms of the corporate actions that have just been stored.
UPDATE corporate_actions
SET action = known.action, terms = known.terms, is_estimate = known.is_estimate
FROM (
    SELECT ticker, date,
        CASE WHEN kind IN ('merger', 'spin_off') THEN kind ELSE 'adjustment' END AS row_kind,
        string_agg(kind, ' and ' ORDER BY kind) AS action,
        string_agg(
            CASE
                WHEN kind = 'split' THEN format('{} in place of {}', given, held)
                WHEN kind = 'bonus' THEN format('{} free for every {}', given, held)
                WHEN kind = 'rights' THEN format('{} at {} for every {}', given, price, held)
                    || coalesce(', until ' || last_date, '')
                WHEN kind = 'spin_off' THEN format('{} {} for every {}', given, new_ticker, held)
                ELSE concat_ws(
                    ' and ', format('{} {} in place of {}', given, new_ticker, held),
                    price || ' for each share'
                )
            END,
            '; ' ORDER BY kind, new_ticker
        ) AS terms,
        bool_or(is_estimate) AS is_estimate
    FROM (
        SELECT *,
            CASE WHEN old > 1000 THEN 1000 / old ELSE 1 END AS scale,
            format('{:.9g}', old * scale) AS held,
            format('{:.9g}', round(new * scale, 6)) AS given,
            'Rp' || format('{:,.9g}', price_idr) AS price
        FROM internal.action_terms
    )
    GROUP BY ticker, date, row_kind
) AS known
WHERE corporate_actions.ticker = known.ticker AND corporate_actions.date = known.date
    AND kind = row_kind AND corporate_actions.action IS NULL
