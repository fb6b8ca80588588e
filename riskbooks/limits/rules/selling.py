"""The limits on how long positions take to sell."""

from collections.abc import Iterator

import numpy as np

from riskbooks.book import Book
from riskbooks.costs import cannot_close
from riskbooks.limits.limit import Cases, Limit, Rule, TotalLimit, each_stock
from riskbooks.measures.liquidity import most_sellable
from riskmath.arrays import Flags, Floats
from riskmath.portfolios.constraints import Cap
from riskmath.portfolios.limits import Sum, share_of


class SellableLimit(TotalLimit):
    """The least share that can be sold, taken as a limit on the share that cannot.

    As in `portfolio_liquidity`, that is a share of all positions and any cash.
    """

    def figure(self, cases: Cases) -> Floats:
        return share_of(cases.held.totals(self._sum.counted(cases.held)), self._assets(cases))

    def stated(self, figure: Floats) -> Floats:
        return np.round(1 - figure, 12)

    def constraint(self, chosen: Flags, bound: float) -> Cap:
        cases = self.cases()
        return super().constraint(chosen, bound * (self._assets(cases) / cases.held.value)[0])

    def _assets(self, cases: Cases) -> Floats:
        held, receivable = cases.held, self.book.portfolios["receivable_idr"].to_numpy()
        cash = held.value - held.totals(held.amount) - receivable[cases.owner]
        return np.asarray(np.maximum(cash, 0) + held.totals(np.abs(held.amount)))


def _days_to_sell(book: Book, bound: float) -> Iterator[Limit]:
    """A stock that has stopped trading, or is trapped, cannot be sold at all."""
    market, day = book.market, book.day
    daily = market.average_volume[day] * market.price[day] * book.terms.volume_share_to_sell
    daily = np.where(np.isnan(daily) & ~market.traded[day], 0, daily)
    daily[book.stock[cannot_close(market, day, book.stock, book.amount < 0)]] = 0
    yield each_stock(book, bound, base=daily)


def _sellable(book: Book, shares: dict[int, float]) -> Iterator[Limit]:
    for days, share in sorted(shares.items()):
        total = Sum(0 * book.stock, most_sellable(book, days))
        yield SellableLimit(book, 1 - share, total, [f"{days} day{'s' * (days > 1)}"])


RULES: dict[str, Rule] = {"days_to_sell": _days_to_sell, "sellable": _sellable}
