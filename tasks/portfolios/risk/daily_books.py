"""Portfolios' exposures as one sparse matrix a day, and figures for them as one frame."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from riskmath.arrays import Flags, Integers
from tasks.portfolios.store import DIGITS

NAMES_SHOWN = 5


@dataclass(frozen=True)
class DayOfBooks:
    """`matrix` has a row for each of `books` and a column for each of `tickers`. Those are the
    ones among `all_books` that have an exposure.
    """

    day: int
    all_books: Integers
    books: Integers
    tickers: list[str]
    matrix: sparse.csr_array

    def naming(self, flagged: Flags, start: str) -> list[str | None]:
        """For each book, `start` and the stocks of its flagged entries. None where it has none."""
        names = np.array(self.tickers, dtype=object)[self.matrix.indices[flagged]].tolist()
        bounds = np.append(0, np.cumsum(flagged))[self.matrix.indptr].tolist()
        notes: list[str | None] = [None] * len(self.books)
        for book in np.flatnonzero(np.diff(bounds)).tolist():
            own = names[bounds[book] : bounds[book + 1]]
            more = f" and {len(own) - NAMES_SHOWN} more" if len(own) > NAMES_SHOWN else ""
            notes[book] = f"{start} {', '.join(own[:NAMES_SHOWN])}{more}"
        return notes


class Books:
    """A book is one portfolio on one day: a row of `days`, whose number is in the column `book`.

    `days` and `exposures` are shaped as those of `Valuations`. `netted` has each book's total in
    each stock or index, in the order of the matrices' entries.
    """

    def __init__(self, days: pl.DataFrame, exposures: pl.DataFrame) -> None:
        self.days = days.sort("row", "portfolio").with_row_index("book")
        numbered = self.days.select("portfolio", "row", "book")
        self.exposures = exposures.join(numbered, ("portfolio", "row"), maintain_order="left")
        self.netted = (
            self.exposures.group_by("book", "risk_ticker")
            .agg(pl.col("risk_idr").sum().cast(pl.Float64))
            .sort("book", "risk_ticker")
        )
        self.tickers: list[str] = self.netted["risk_ticker"].unique().sort().to_list()

    def by_day(self) -> Iterator[DayOfBooks]:
        """Each day's books, with only the stocks that they hold that day."""
        books, amounts = (self.netted[x].to_numpy(writable=True) for x in ("book", "risk_idr"))
        stocks = self.netted["risk_ticker"].cast(pl.Enum(self.tickers)).to_physical().to_numpy()
        rows = self.days["row"].to_numpy()
        for day in np.unique(rows).tolist():
            numbers = np.arange(*np.searchsorted(rows, [day, day + 1]))
            entries = slice(*np.searchsorted(books, [numbers[0], numbers[-1] + 1]))
            present, starts = np.unique(books[entries], return_index=True)
            held, columns = np.unique(stocks[entries], return_inverse=True)
            matrix = sparse.csr_array(
                (amounts[entries], columns, np.append(starts, len(columns))),
                shape=(len(present), len(held)),
            )
            tickers = [self.tickers[stock] for stock in held]
            yield DayOfBooks(day, numbers, present.astype(np.int64), tickers, matrix)


class Figures:
    """Collects columns day by day. A frame a day would cost more than the figures themselves."""

    def __init__(self, **types: type[pl.DataType]) -> None:
        self._types: dict[str, type[pl.DataType]] = {"book": pl.UInt32, **types}
        self._parts: dict[str, list[NDArray[Any]]] = {name: [] for name in self._types}

    def add(self, **columns: ArrayLike | list[str | None]) -> None:
        """The columns are broadcast against each other."""
        for name, values in zip(columns, np.broadcast_arrays(*columns.values()), strict=True):  # type: ignore[arg-type]
            self._parts[name].append(values.ravel())

    def frame(self) -> pl.DataFrame:
        series = []
        for name, kind in self._types.items():
            values = np.concatenate(self._parts[name] or [np.empty(0)])
            is_plain = kind is pl.String or not len(values)
            series.append(pl.Series(name, values.tolist() if is_plain else values, kind))
        return pl.DataFrame(series).fill_nan(None)


def log_loss(amount: str) -> pl.Expr:
    """A loss in rupiah on the log scale. Null where there is no value, or all of it is lost."""
    value = pl.col("value_idr")
    is_part = (value > 0) & (pl.col(amount) < value)
    return pl.when(is_part).then(-(-pl.col(amount) / value).log1p()).round(DIGITS)
