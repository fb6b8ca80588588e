-- Users' positions that were held over a step in prices which nothing explains, and that no later
-- snapshot has confirmed.
SELECT held.portfolio, held.as_of, ticker, max(doubts.date) AS stepped_on
FROM held JOIN doubts USING (ticker)
WHERE doubts.kind IN ('step', 'split') AND doubts.date <= held.as_of
    AND doubts.date > (SELECT min(as_of) FROM internal.book_entries AS entries
                       WHERE in_force AND (entries.portfolio, entries.ticker) = (held.portfolio, held.ticker))
    AND NOT EXISTS (FROM portfolio_holdings AS later
                    WHERE later.portfolio = held.portfolio AND later.as_of >= doubts.date)
GROUP BY ALL
ORDER BY ALL
