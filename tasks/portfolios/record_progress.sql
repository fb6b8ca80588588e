-- Entries that are newer than the prices may be in the last day, so that day is valued again.
CREATE TEMP TABLE progressed AS
SELECT
    portfolio,
    if(started_on < since, started_on, opening) AS started_on,
    closing AS done_until,
    if(portfolio IN (SELECT portfolio FROM internal.book_entries
                     WHERE in_force AND as_of > (SELECT max(closing) FROM done)), closing, NULL),
    history,
    settings
FROM done;
DELETE FROM internal.portfolio_progress WHERE portfolio IN (SELECT portfolio FROM done);
INSERT INTO internal.portfolio_progress FROM progressed;
DROP TABLE progressed;
