-- A break stays open until the entry that explains it is loaded, however old it is.
SELECT breaks.*
FROM portfolio_breaks AS breaks JOIN chosen USING (portfolio)
WHERE breaks.as_of <= chosen.as_of
ORDER BY portfolio, breaks.as_of DESC, abs(value_idr) DESC, ticker
