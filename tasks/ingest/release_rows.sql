UPDATE internal.rejections SET state = 'released' WHERE id IN (SELECT id FROM freed);

UPDATE internal.quotes SET released = true FROM freed
WHERE quotes.ticker = freed.ticker AND quotes.date = freed.date AND quotes.kind = freed.kind
    AND quotes.close = freed.close;

INSERT INTO internal.stale_returns SELECT ticker, date FROM freed;
