-- What a holder gets in each corporate action: `new` for each `old` shares, on the ex-date `date`.
-- kind is split, bonus, rights, merger or spin_off. price_idr is the subscription price of rights,
-- or the cash for each share in a merger. is_estimate: worked out from the exchange's index shares.
-- An adjustment in corporate_actions that has no row here has only its ratio, as a stand-in.
CREATE TABLE internal.action_terms (
    ticker VARCHAR NOT NULL,
    date DATE NOT NULL,
    kind VARCHAR NOT NULL,
    old DOUBLE NOT NULL,
    new DOUBLE NOT NULL,
    price_idr DOUBLE,
    new_ticker VARCHAR,
    last_date DATE,
    is_estimate BOOLEAN NOT NULL,
    source VARCHAR,
    source_row BIGINT
);

-- Lists give the same terms. A listed split has only its share_ratio.
ALTER TABLE internal.events ADD COLUMN old DOUBLE;
ALTER TABLE internal.events ADD COLUMN new DOUBLE;
ALTER TABLE internal.events ADD COLUMN price_idr DOUBLE;
ALTER TABLE internal.events ADD COLUMN last_date DATE;
ALTER TABLE internal.given_events ADD COLUMN old DOUBLE;
ALTER TABLE internal.given_events ADD COLUMN new DOUBLE;
ALTER TABLE internal.given_events ADD COLUMN price_idr DOUBLE;
ALTER TABLE internal.given_events ADD COLUMN last_date DATE;

ALTER TABLE corporate_actions ADD COLUMN action VARCHAR;
ALTER TABLE corporate_actions ADD COLUMN terms VARCHAR;
ALTER TABLE corporate_actions ADD COLUMN is_estimate BOOLEAN;
COMMENT ON COLUMN corporate_actions.kind IS 'adjustment (a split, rights or bonus issue), dividend, merger or spin_off.';
COMMENT ON COLUMN corporate_actions.share_ratio IS 'For an adjustment, the ratio that keeps a holding''s value: 5 for a split of one into five. 1 for the other kinds.';
COMMENT ON COLUMN corporate_actions.action IS 'split, bonus, rights, merger or spin_off, or several of them joined by "and". NULL for a dividend, and for an adjustment whose terms are not known: share_ratio then stands in for them.';
COMMENT ON COLUMN corporate_actions.terms IS 'The shares or cash that a holder gets, in words, such as "1 at Rp500 for every 4".';
COMMENT ON COLUMN corporate_actions.is_estimate IS 'True where the terms are worked out from the exchange''s index shares, and false where a source states them. NULL without terms.';
COMMENT ON COLUMN returns.log_return IS 'ln((close + dividend_idr) / previous). On the day of a spin-off it also includes the value of the new shares.';
COMMENT ON COLUMN doubts.kind IS 'step (prices step, and neither a return nor a corporate action explains it), split (the prices do not bear out a stated split or issue, or its ratio is an estimate), repaired (the day was saved early), spin_off (the new stock has no price) or rename (both codes traded on the same days).';

-- A row of a list that gave both a new code and a ratio is a merger, which delists the old stock.
CREATE TEMP TABLE mergers AS
SELECT source_id, source_row, ticker, max(share_ratio) AS ratio FROM internal.given_events
WHERE kind IN ('split', 'rename') GROUP BY ALL HAVING count(DISTINCT kind) = 2;
UPDATE internal.given_events AS stored
SET kind = CASE WHEN kind = 'split' THEN 'delisting' ELSE 'merger' END, share_ratio = NULL,
    old = CASE WHEN kind = 'rename' THEN 1 END, new = CASE WHEN kind = 'rename' THEN ratio END
FROM mergers
WHERE (stored.source_id, stored.source_row, stored.ticker)
    = (mergers.source_id, mergers.source_row, mergers.ticker) AND kind IN ('split', 'rename');
UPDATE internal.events AS stored
SET kind = CASE WHEN kind = 'split' THEN 'delisting' ELSE 'merger' END, share_ratio = NULL,
    old = CASE WHEN kind = 'rename' THEN 1 END, new = CASE WHEN kind = 'rename' THEN ratio END
FROM mergers
WHERE (stored.source_id, stored.source_row, stored.ticker)
    = (mergers.source_id, mergers.source_row, mergers.ticker) AND kind IN ('split', 'rename');
DROP TABLE mergers;
