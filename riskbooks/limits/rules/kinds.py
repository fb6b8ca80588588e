"""The least and the largest weight of each kind of instrument, and the range of the duration."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import polars as pl

from riskbooks.book import Book
from riskbooks.instruments import INSTRUMENTS
from riskbooks.limits.limit import Cases, Limit, Rule, TotalLimit
from riskbooks.market.panel import NotLoadedError
from riskbooks.measures.rates import durations, lacks_terms
from riskmath.arrays import Flags, Floats
from riskmath.portfolios.limits import Sum, share_of
from schemas.bond_codes import GOVERNMENT
from schemas.settings.limits import WHOLE

GOVERNMENT_BONDS = "government_bond"


class AverageLimit(Limit):
    """A limit on the sum of each position's weight times its `score`. Short positions subtract.

    `side` is 1 for a largest figure, and -1 for a least. The figure is not known for a portfolio
    that holds a position with a score of NaN.
    """

    def __init__(self, book: Book, bound: float, side: int, score: Floats, subject: str) -> None:
        super().__init__(book, side * bound, [subject])
        self._side, self._score = side, score

    def figure(self, cases: Cases) -> Floats:
        held = cases.held
        return self._side * share_of(held.totals(held.amount * self._score[held.asset]), held.value)

    def stated(self, figure: Floats) -> Floats:
        return self._side * figure + 0.0

    def constraint(self, chosen: Flags, bound: float) -> None:
        """The optimiser holds only stocks, and invests all that it may."""

    def cure(self, cases: Cases) -> pl.DataFrame:
        """The position with the highest score is sold first, or is the one that is bought."""
        held, score = cases.held, self._score[cases.held.asset]
        if self._side > 0:
            return self._sales(cases, score, np.maximum(held.amount, 0) * (score > 0))
        lacking = (self.figure(cases) - self.bound) * held.value
        with np.errstate(divide="ignore", invalid="ignore"):
            lots = np.ceil(lacking[held.owner] / (score * held.lot))
        tickers = self.book.positions["ticker"].gather(held.asset)
        options = {"case": held.owner, "ticker": tickers, "lots": lots}
        return (
            pl.DataFrame(options | {"score": score, "amount": held.amount})
            .filter(pl.col("lots").is_finite(), pl.col("amount") > 0)
            .sort("score", "amount", descending=True, maintain_order=True)
            .unique("case", keep="first", maintain_order=True)
            .select(*options)
        )


def _of_kind(book: Book, kind: str) -> Flags:
    if kind not in (*INSTRUMENTS, GOVERNMENT_BONDS):
        known = ", ".join(sorted([*INSTRUMENTS, GOVERNMENT_BONDS]))
        raise NotLoadedError(f'"{kind}" is no kind of instrument; write one of {known}')
    counts = pl.col("issuer") == GOVERNMENT if kind == GOVERNMENT_BONDS else pl.col("kind") == kind
    return book.positions.select(counts.fill_null(False)).to_series().to_numpy()


def _least_weights(book: Book, bounds: dict[str, float]) -> Iterator[Limit]:
    for kind, bound in sorted(bounds.items()):
        yield AverageLimit(book, bound, -1, _of_kind(book, kind).astype(np.float64), kind)


def _largest_weights(book: Book, bounds: dict[str, float]) -> Iterator[Limit]:
    for kind, bound in sorted(bounds.items()):
        yield TotalLimit(book, bound, Sum(np.where(_of_kind(book, kind), 0, -1)), [kind])


def _duration(side: int, book: Book, bound: float) -> Iterator[Limit]:
    yield AverageLimit(
        book, bound, side, np.where(lacks_terms(book), np.nan, durations(book)), WHOLE
    )


RULES: dict[str, Rule] = {
    "min_kind_weight": _least_weights,
    "max_kind_weight": _largest_weights,
    "min_duration": partial(_duration, -1),
    "max_duration": partial(_duration, 1),
}
