-- The first day on which each portfolio's files state its cash.
SELECT portfolio, min(as_of) AS funded_on
FROM internal.book_entries SEMI JOIN wanted USING (portfolio)
WHERE in_force AND (action IN ('deposit', 'withdrawal') OR (action = 'hold' AND ticker = 'IDR'))
GROUP BY portfolio
