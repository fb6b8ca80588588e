"""The made-up market of `portfolio_desk`, with all that the limits of a mandate ask about."""

import polars as pl

from marketfiles.reading import ReadOptions
from riskbooks.what_if import what_if
from tasks.portfolios.books import newest_book
from tasks.portfolios.update import add_holdings
from tests.portfolio_desk import DAYS, TICKERS, changed, quotes

LAST = DAYS[-1]
LISTED_SHARES, FLOATING_SHARES = 10_000_000, 4_000_000
LISTINGS = {
    "ticker": TICKERS,
    "sector": ["Banks", "Banks", "Banks", "Mining", "Retail"],
    "business_group": ["Alpha", None, "Gamma", "Alpha", None],
    "board": ["Utama", "Utama", "Utama", "Utama", "Pemantauan Khusus"],
    "sharia": [False, True, True, True, True],
}


def load_market(desk, suspended=None):
    """`suspended` has no trades on the last two days."""
    table = quotes().with_columns(listed_shares=LISTED_SHARES, weight_for_index=FLOATING_SHARES)
    if suspended:
        close = table.filter(ticker=suspended, date=DAYS[-3])["close"][0]
        table = changed(table, suspended, DAYS[-2], LAST, volume=0, close=close, previous=close)
    return desk.load(table).load(pl.DataFrame(LISTINGS), "listings.csv")


def hold(desk, books, settings=""):
    """`books` are rows of account, date, ticker and shares."""
    desk.home.settings_file.write_text(settings)
    rows = pl.DataFrame(books, ["account", "date", "ticker", "shares"], orient="row")
    add_holdings(desk.run(), None, desk.write("books.csv", rows), ReadOptions(), force=True)


def mandate(limits):
    return f'[mandates.all]\nportfolios = "*"\n[mandates.all.limits]\n{limits}\n'


def judged(desk, name, lots):
    """The checks that `what-if` makes of a trade."""
    return what_if(newest_book(desk.warehouse, desk.run().settings, name), lots).checks
