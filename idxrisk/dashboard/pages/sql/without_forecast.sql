-- What is known of a code that has no forecast. A holding keeps the spelling of its file.
SELECT
    EXISTS (FROM bonds WHERE ticker = $ticker) AS is_bond,
    (
        SELECT min(CASE WHEN $given IN (ticker, risk_ticker) THEN $given ELSE $ticker END)
        FROM portfolio_positions
        WHERE ($given IN (ticker, risk_ticker) OR $ticker IN (ticker, risk_ticker))
            AND as_of <= coalesce($day::DATE, as_of)
    ) AS held_as,
    (SELECT count(*) FROM prices WHERE ticker = $ticker) AS prices
