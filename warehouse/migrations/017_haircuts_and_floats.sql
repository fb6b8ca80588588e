-- Lists of haircuts and of free floats are stored as dated facts, so only their description is new.

COMMENT ON COLUMN stock_facts.fact IS 'board, sector, business_group, sharia, index, haircut, free_float, renamed_to, delisted or dividends. On a day outside every dividends row, the stock''s dividends are not known. From the first list of haircuts on, a stock without a haircut counts for nothing as collateral.';
COMMENT ON COLUMN stock_facts.value IS 'For board: main, development, new_economy, monitoring or acceleration. For index, its name. For haircut, a fraction. For free_float, a fraction of the listed shares if it is at most 1, and otherwise a number of shares. For renamed_to, the newest code. For sharia and delisted, true or false. For dividends, known.';
