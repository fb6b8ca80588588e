"""A book's risk as one sparse matrix, and the pieces that several measures' rows are made of."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import ArrayLike
from scipy import sparse

from riskbooks.book import Book
from riskbooks.market.panel import places_among
from riskmath.arrays import Flags, Floats, Integers
from schemas.words import listed

DIGITS = 12
"""Fractions are kept without the last digits, in which one replay and daily runs can differ."""
NAMES_SHOWN = 5
STOCK_INPUTS = ("prices", "returns", "actions", "facts", "index_levels")
"""What the scenarios and the factor model are made from."""


@dataclass(frozen=True)
class Exposures:
    """Rupiah at risk, with a row for each portfolio and a column for each of `tickers`.

    `entry` is each position's place among the matrix's entries, or -1 outside the VaR. Positions
    that one stock carries share an entry.
    """

    tickers: list[str]
    matrix: sparse.csr_array
    entry: Integers

    @classmethod
    def of(
        cls, tickers: list[str], portfolios: int, owner: Integers, column: Integers, amount: Floats
    ) -> "Exposures":
        is_covered, width = column >= 0, max(len(tickers), 1)
        keys, entries = np.unique((owner * width + column)[is_covered], return_inverse=True)
        starts = np.searchsorted(keys, np.arange(portfolios + 1) * width)
        sums = np.bincount(entries, np.rint(amount[is_covered]), len(keys)).astype(np.float64)
        entry = np.full(len(owner), -1)
        entry[is_covered] = entries
        matrix = sparse.csr_array((sums, keys % width, starts), shape=(portfolios, len(tickers)))
        return cls(tickers, matrix, entry)

    @property
    def is_exposed(self) -> Flags:
        """Whether each portfolio holds anything that the VaR covers."""
        return np.asarray(np.diff(self.matrix.indptr) > 0)

    def naming(self, flagged: Flags, start: str) -> pl.Series:
        """Return, for each portfolio, `start` and the tickers of its flagged entries, or null."""
        names = np.array(self.tickers, dtype=object)[self.matrix.indices[flagged]].tolist()
        bounds = np.append(0, np.cumsum(flagged))[self.matrix.indptr].tolist()
        notes: list[str | None] = [None] * (len(bounds) - 1)
        for place in np.flatnonzero(np.diff(bounds)).tolist():
            own = names[bounds[place] : bounds[place + 1]]
            notes[place] = f"{start} {listed(own, NAMES_SHOWN)}"
        return pl.Series(notes, dtype=pl.String)


def exposures(book: Book) -> Exposures:
    """Return the exposures of the positions that are held. Use it through `book.once`."""
    positions = book.positions
    carriers = positions.select(pl.when(pl.col("units") != 0).then("risk_ticker")).to_series()
    column, tickers = numbers_of(carriers)
    amount = book.amount * positions["beta"].fill_null(0).to_numpy()
    return Exposures.of(tickers, len(book.value), book.owner, column, amount)


def numbers_of(labels: pl.Series) -> tuple[Integers, list[str]]:
    """Return each label's place among the sorted labels, and those labels. A null gets -1."""
    names = labels.drop_nulls().unique().sort()
    return places_among(names, labels), names.to_list()


def rows_of(book: Book, place: ArrayLike, **columns: ArrayLike) -> pl.DataFrame:
    """Return rows for the portfolios at `place`. All the arrays are broadcast against each other.

    NaN becomes null, a column in rupiah is whole, and any other fraction is rounded.
    """
    places, *arrays = (each.ravel() for each in np.broadcast_arrays(place, *columns.values()))
    series = [book.names.gather(places)]
    for name, values in zip(columns, arrays, strict=True):
        if values.dtype.kind != "f":
            series.append(pl.Series(name, values))
        elif name.endswith("_idr"):
            series.append(pl.Series(name, np.rint(values), nan_to_null=True).cast(pl.Int64))
        else:
            series.append(pl.Series(name, np.round(values, DIGITS), nan_to_null=True))
    return pl.DataFrame(series)


def share_of_value(amount: Floats, value: Floats) -> Floats:
    """Return an amount as a share of the net value, or NaN where that is not above zero."""
    return np.asarray(amount / np.where(value > 0, value, np.nan))


def log_loss(amount: Floats, value: Floats) -> Floats:
    """Return a loss on the log scale, or NaN where there is no value or all of it is lost."""
    share = share_of_value(amount, value)
    return np.asarray(-np.log1p(-np.where(share < 1, share, np.nan)))


def smaller_of(share: Floats, amount: Floats, value: Floats) -> Floats:
    """Return the smaller of an amount and a share of the value. Either may be NaN."""
    return np.asarray(np.fmin(share * np.where(value > 0, value, np.nan), amount))
