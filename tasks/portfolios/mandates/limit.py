"""What every limit offers, and the limits on amounts held."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from riskmath.arrays import Flags, Floats, Integers
from riskmath.portfolios.constraints import Cap, Ceiling
from riskmath.portfolios.limits import Positions, Sum, is_beyond, least_sales, share_of
from riskreports.limit_words import WHOLE
from tasks.portfolios.mandates.holdings import Holdings


@dataclass(frozen=True)
class Cases:
    """One for each portfolio and subject. In `held`, each case is a portfolio of its own."""

    held: Positions
    owner: Integers
    subject: Integers

    def of(self, cases: Integers) -> Cases:
        return Cases(self.held.of(cases), self.owner[cases], self.subject[cases])

    def holding(self, held: Positions) -> Cases:
        return replace(self, held=held)


class Limit(ABC):
    """A figure that may be at most `bound`. `subjects` are the names of what it is measured for."""

    is_on_whole = True

    def __init__(self, holdings: Holdings, bound: float, subjects: Sequence[str] = (WHOLE,)):
        self.holdings = holdings
        self.bound = bound
        self.subjects = pl.Series(subjects, dtype=pl.String)

    def cases(self) -> Cases:
        held = self.holdings.positions
        return Cases(held, np.arange(len(held.value)), np.zeros(len(held.value), dtype=np.int64))

    @abstractmethod
    def figure(self, cases: Cases) -> Floats:
        """For any amounts of the cases' positions. NaN where it is not known."""

    def stated(self, figure: Floats) -> Floats:
        """A figure or a bound as the settings state it."""
        return figure

    @abstractmethod
    def constraint(self, chosen: Flags, bound: float) -> Cap | Ceiling | None:
        """For the optimiser of one portfolio, whose weights are the `chosen` positions."""

    @abstractmethod
    def cure(self, cases: Cases) -> pl.DataFrame:
        """The least trades that end each breach: case, ticker and lots, negative for a sale."""

    def _sales(self, cases: Cases, order: Floats, useful: Floats) -> pl.DataFrame:
        def is_cured(held: Positions) -> Flags:
            return ~is_beyond(self.figure(cases.holding(held)), self.bound)

        lots = least_sales(cases.held, order, useful, is_cured, self.holdings.fees)
        tickers = self.holdings.rows["ticker"].gather(cases.held.asset)
        return pl.DataFrame({"case": cases.held.owner, "ticker": tickers, "lots": lots})


class TotalLimit(Limit):
    """On the weight of some positions together, which `total` gives the subject 0."""

    def __init__(
        self, holdings: Holdings, bound: float, total: Sum, subjects: Sequence[str] = (WHOLE,)
    ) -> None:
        super().__init__(holdings, bound, subjects)
        self._sum = total

    def figure(self, cases: Cases) -> Floats:
        return self._sum.figure(cases.held, cases.subject)

    def constraint(self, chosen: Flags, bound: float) -> Cap:
        return self._sum.cap(self.holdings.positions, chosen, bound)

    def cure(self, cases: Cases) -> pl.DataFrame:
        """Every rupiah that counts cures as much as any other, so the largest position is first."""
        counted = self._sum.counted(cases.held)
        return self._sales(cases, counted, counted)


class SubjectLimit(TotalLimit):
    """On each stock, sector or group that is held."""

    is_on_whole = False

    def cases(self) -> Cases:
        return Cases(*self._sum.split(self.holdings.positions))


class SellableLimit(TotalLimit):
    """The least share that can be sold, as a limit on the share that cannot.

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
        held, receivable = cases.held, self.holdings.books["receivable_idr"].to_numpy()
        cash = held.value - held.totals(held.amount) - receivable[cases.owner]
        return np.asarray(np.maximum(cash, 0) + held.totals(np.abs(held.amount)))
