-- The portfolios that have users' own books, and those that are managed so far. One whose file the
-- settings named has left with its section.
WITH books AS (SELECT DISTINCT portfolio, true AS has_books FROM internal.book_entries WHERE in_force)
SELECT portfolio, coalesce(has_books, false) AS has_books
FROM books FULL JOIN portfolios USING (portfolio)
WHERE list_contains($named::VARCHAR[], portfolio) AND (has_books OR kind = 'managed')
    OR has_books AND (settings ->> 'holdings') IS NULL
ORDER BY portfolio
