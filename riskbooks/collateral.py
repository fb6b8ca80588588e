"""What a book's positions count for as collateral, under the list of haircuts then in force."""

from datetime import date

import numpy as np
import polars as pl

from riskbooks.book import Book
from riskbooks.costs import cannot_close, closing_depth
from riskmath.arrays import Flags, Floats
from riskmath.portfolios.limits import Positions
from riskmath.portfolios.margin_calls import Levels, MarginAccounts
from schemas.settings.portfolios import Portfolio

LEVELS = (
    "margin_call_level",
    "margin_forced_sale_level",
    "short_call_level",
    "short_forced_sale_level",
)
"""The settings that `levels_of` reads, in the order of the fields of `Levels`."""


def levels_of(settings: Portfolio) -> Levels:
    return Levels(*(getattr(settings, name) for name in LEVELS))


def has_haircuts(facts: pl.DataFrame, day: date) -> bool:
    """Return whether any list of haircuts among the rows of `stock_facts` had begun by a day."""
    return not facts.filter(pl.col("fact") == "haircut", pl.col("first_date") <= day).is_empty()


def haircuts_of(tickers: pl.Series, facts: pl.DataFrame, day: date) -> Floats:
    """Return each ticker's haircut: 0 before the first list, and then 1 for what a list lacks."""
    if not has_haircuts(facts, day):
        return np.zeros(len(tickers))
    is_in_force = (pl.col("first_date") <= day) & (pl.col("last_date").fill_null(day) >= day)
    listed = facts.filter(pl.col("fact") == "haircut", is_in_force)
    haircuts = listed["value"].cast(pl.Float64)
    found = tickers.replace_strict(listed["ticker"], haircuts, default=1.0, return_dtype=pl.Float64)
    return found.to_numpy()


def margin_accounts(book: Book) -> MarginAccounts:
    """Return all the portfolios as margin accounts. Use it through `book.once`.

    A position's `asset` is its place in the book, and its `lot` is left unknown.
    """
    market, places = book.market, np.arange(len(book.amount))
    held = Positions(book.value, book.owner, places, book.amount, np.full(len(places), np.nan))
    receivable = book.portfolios["receivable_idr"].to_numpy().astype(np.float64)
    haircuts = haircuts_of(book.positions["ticker"], market.facts, market.days[book.day])
    return MarginAccounts(held, receivable, haircuts, levels_of(book.terms))


def is_on_margin(book: Book) -> Flags:
    """Return which portfolios owe cash or have a short position."""
    cash, is_pro_forma = (book.portfolios[name].to_numpy() for name in ("cash_idr", "is_pro_forma"))
    return np.asarray(((cash < 0) & ~is_pro_forma) | (book.totals(np.minimum(book.amount, 0)) < 0))


def closing_lots(book: Book, held: Positions) -> Floats:
    """Return the value of one lot of each of these positions, or NaN if it cannot be closed now.

    That is so for what did not trade, for a trapped stock, and for a stock that closed without a
    bid or, for a short position, without an offer.
    """
    market, day = book.market, book.day
    stock, is_short = book.stock[held.asset], held.amount < 0
    is_open = closing_depth(market, day, stock, is_short)[1] == 0
    is_trapped = cannot_close(market, day, stock, is_short)
    can_close = market.cells("traded", day, stock) & is_open & ~is_trapped
    return np.where(can_close, market.cells("price", day, stock) * market.rules.lot, np.nan)
