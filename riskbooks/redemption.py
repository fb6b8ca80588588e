"""Whether a fund can pay out a share of its value in time, and what it must sell to do so."""

from dataclasses import dataclass

import numpy as np

from riskbooks.book import Book
from riskbooks.costs import Costs
from riskbooks.measures.liquidity import most_sellable
from riskmath.arrays import Floats
from riskmath.liquidity import sales_to_raise


@dataclass(frozen=True)
class Redemption:
    """`lots` are negative, as sales are. The holders who stay bear `cost_idr`, fees included."""

    wanted_idr: int
    paid_idr: int
    cost_idr: int
    days: int
    lots: dict[str, int]

    @property
    def is_met(self) -> bool:
        return self.paid_idr >= self.wanted_idr


def redeem(book: Book, wanted_idr: int, days: int) -> Redemption:
    """Pay from cash first, then from the same fraction of each stock, as far as it can be sold.

    The book has one portfolio. Only whole lots are sold.
    """
    market, cash_idr, lot = book.market, book.portfolios["cash_idr"][0], book.market.rules.lot
    is_long = (book.stock >= 0) & (book.amount > 0)
    held, column = book.positions.filter(is_long), book.stock[is_long]
    price, units = market.price[book.day, column], held["units"].to_numpy()
    value, model = units * price, Costs(market, book.day, book.terms, with_market=True)
    most = (
        np.minimum(units // lot, most_sellable(book, days)[is_long] // (lot * price)) * lot * price
    )

    def costs(sold: Floats) -> float:
        return float(model.of_closing(column, sold).sum() + book.terms.sell_fee * sold.sum())

    # Selling costs money, which takes more selling. Each round raises what the last one lacked.
    sold, needed = np.zeros(held.height), max(wanted_idr - max(cash_idr, 0), 0)
    while sold.sum() - costs(sold) < needed and (sold < most).any():
        raised = sales_to_raise(needed + costs(sold) + 1, value, most)
        sold = np.minimum(np.ceil(raised / price / lot) * lot * price, most)
    available = max(cash_idr, 0) + sold.sum() - costs(sold)
    counts = np.rint(sold / price / lot).astype(int).tolist()
    lots = {ticker: -count for ticker, count in zip(held["ticker"], counts, strict=True) if count}
    return Redemption(wanted_idr, min(wanted_idr, int(available)), round(costs(sold)), days, lots)
