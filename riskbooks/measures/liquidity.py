"""The share of each portfolio that can be turned into cash in some days, and at what cost."""

import numpy as np
import polars as pl

from riskbooks.book import Book, Measure
from riskbooks.costs import Costs, closing_depth
from riskbooks.market import Market
from riskbooks.measures.exposures import rows_of
from riskmath.arrays import Floats
from riskmath.liquidity import sellable

PERIODS = (1, 5, 7, 20)
"""These are trading days. A mutual fund must pay a redemption within seven."""


def most_sellable(book: Book, days: int) -> Floats:
    """Return the rupiah of each position that the market takes in so many days, whatever is held.

    A short position is bought back. What is no listed stock is not counted on.
    """
    depth = closing_depth(book.market, book.day, book.stock, book.amount < 0)
    share = book.setting(lambda own: own.volume_share_to_sell)[book.owner]
    return np.asarray(sellable(days, share, *depth) * (book.stock >= 0))


def _liquidity(market: Market, book: Book) -> pl.DataFrame:
    is_ordered = book.portfolios["is_pro_forma"].to_numpy()[book.owner]
    size, costs = np.abs(book.amount) * ~is_ordered, Costs(market, book.day, book.terms, True)
    cash = book.portfolios["cash_idr"].to_numpy() + book.totals(book.amount * is_ordered)
    cash = np.maximum(cash, 0)
    sold = [np.minimum(size, most_sellable(book, days)) for days in PERIODS]
    cost = [book.totals(costs.of_closing(book.stock, np.sign(book.amount) * each)) for each in sold]
    raised, whole = np.array([book.totals(each) for each in sold]), cash + book.totals(size)
    return rows_of(
        book,
        np.arange(len(cash))[:, None],
        days=np.array(PERIODS),
        share_sold=np.divide(cash + raised, whole, np.ones(raised.shape), where=whole > 0).T,
        sold_idr=raised.T,
        cost_idr=np.array(cost).T,
    )


LIQUIDITY = Measure(
    "liquidity",
    "portfolio_liquidity",
    2,
    ("prices", "returns", "actions", "facts"),
    ("volume_share_to_sell",),
    _liquidity,
)
