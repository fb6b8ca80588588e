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
