"""What every limit offers, and the limits on amounts held."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Any

import numpy as np
import polars as pl

from riskbooks.book import UNIT_VALUE, Book
from riskbooks.costs import Costs, cannot_close
from riskbooks.instruments import SMALLEST_TRADE
from riskbooks.measures.exposures import Exposures, numbers_of
from riskbooks.measures.liquidity import most_sellable
from riskmath.arrays import Flags, Floats, Integers
from riskmath.liquidity import EXIT_DAYS
from riskmath.portfolios.constraints import Cap, Ceiling
from riskmath.portfolios.limits import Positions, Sum, is_beyond, least_sales
from schemas.settings.limits import WHOLE


def positions_of(book: Book) -> Positions:
    """Return a book for a limit's arithmetic. A position's `asset` is its place in the book."""
    market = book.market
    lot = market.cells("price", book.day, book.stock) * market.rules.lot
    is_trapped = cannot_close(market, book.day, book.stock, book.amount < 0)
    lot = np.where(market.cells("traded", book.day, book.stock) & ~is_trapped, lot, np.nan)
    lot = np.where(
        book.is_stock, lot, book.positions.select(SMALLEST_TRADE * UNIT_VALUE).to_series()
    )
    return Positions(book.value, book.owner, np.arange(len(lot)), book.amount, lot)


def exposures_of(book: Book, held: Positions) -> Exposures:
    """Return the exposures of any amounts of a book's positions."""
    column, tickers = book.once(_carriers)
    amount = held.amount * book.positions["beta"].fill_null(0).to_numpy()[held.asset]
    return Exposures.of(tickers, len(held.value), held.owner, column[held.asset], amount)


def _carriers(book: Book) -> tuple[Integers, list[str]]:
    return numbers_of(book.positions["risk_ticker"])


@dataclass(frozen=True)
class Cases:
    """A case is one portfolio and subject. In `held`, each is a portfolio of its own."""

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
    notes: Mapping[str, str] = MappingProxyType({})
    """What stands in for the data of some subjects, by their names."""

    def __init__(self, book: Book, bound: float, subjects: Sequence[str] = (WHOLE,)):
        self.book = book
        self.bound = bound
        self.subjects = pl.Series(subjects, dtype=pl.String)

    def cases(self) -> Cases:
        held = self.book.once(positions_of)
        return Cases(held, np.arange(len(held.value)), np.zeros(len(held.value), dtype=np.int64))

    @abstractmethod
    def figure(self, cases: Cases) -> Floats:
        """Return the figure for any amounts of the cases' positions, or NaN if it is unknown."""

    def stated(self, figure: Floats) -> Floats:
        """Return a figure or a bound as the settings state it."""
        return figure

    @abstractmethod
    def constraint(self, chosen: Flags, bound: float) -> Cap | Ceiling | None:
        """Return the limit for the optimiser, whose weights are the `chosen` positions."""

    @abstractmethod
    def cure(self, cases: Cases) -> pl.DataFrame:
        """Return the least trades that end each breach: case, ticker and signed lots."""

    def _sales(self, cases: Cases, order: Floats, useful: Floats) -> pl.DataFrame:
        """Return sales that the market takes within `EXIT_DAYS`, or else slower ones."""

        def is_cured(held: Positions) -> Flags:
            return ~is_beyond(self.figure(cases.holding(held)), self.bound)

        def fees(held: Positions, traded: Floats) -> Floats:
            return costs.broker_fees(traded, held.owner, len(held.value))

        costs = Costs(self.book.market, self.book.day, self.book.terms, with_market=False)
        held = cases.held
        most = np.floor(most_sellable(self.book, EXIT_DAYS)[held.asset] / held.lot) * held.lot
        lots = least_sales(held, order, np.fmin(useful, most), is_cured, fees)
        if (is_slow := (held.totals(np.abs(lots)) == 0)[held.owner] & (useful > most)).any():
            slower = least_sales(held, order, useful, is_cured, fees)
            lots = np.where((held.totals(is_slow) > 0)[held.owner], slower, lots)
        tickers = self.book.positions["ticker"].gather(cases.held.asset)
        return pl.DataFrame({"case": cases.held.owner, "ticker": tickers, "lots": lots})


class TotalLimit(Limit):
    """A limit on the weight of those positions to which `total` gives the subject 0."""

    def __init__(
        self, book: Book, bound: float, total: Sum, subjects: Sequence[str] = (WHOLE,)
    ) -> None:
        super().__init__(book, bound, subjects)
        self._sum = total

    def figure(self, cases: Cases) -> Floats:
        return self._sum.figure(cases.held, cases.subject)

    def constraint(self, chosen: Flags, bound: float) -> Cap:
        return self._sum.cap(self.book.once(positions_of), chosen, bound)

    def cure(self, cases: Cases) -> pl.DataFrame:
        """Every rupiah that counts cures as much as any other, so the largest position is first."""
        counted = self._sum.counted(cases.held)
        return self._sales(cases, counted, counted)


class SubjectLimit(TotalLimit):
    """A limit on each stock, sector or group that is held."""

    is_on_whole = False

    def cases(self) -> Cases:
        return Cases(*self._sum.split(self.book.once(positions_of)))


def each_stock(
    book: Book, bound: float, counts: Flags | bool = True, base: Floats | None = None
) -> Limit:
    """Return a limit on each stock that `counts`, as a share of the value or of its `base`."""
    subject, names = numbers_of(book.positions["ticker"])
    if base is not None:
        columns = book.market.columns_of(names)
        base = np.where(columns >= 0, base[columns], np.nan)
    counted = np.where(book.is_stock & counts, subject, -1)
    return SubjectLimit(book, bound, Sum(counted, base=base), names)


Rule = Callable[[Book, Any], Iterable[Limit]]
"""Gives the limits that a setting's value puts on a book, or raises NotLoadedError."""
