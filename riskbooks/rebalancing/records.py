"""What is kept of one portfolio's rebalances and fills."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import polars as pl
from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Order:
    """`shares` is negative for a sale. `price` is the close on which it was decided."""

    ticker: str
    shares: int
    price: float


class Records:
    """One portfolio's new rows, by kind: rebalances, inputs, frontiers, weights, orders, fills."""

    def __init__(self, portfolio: str) -> None:
        self.portfolio = portfolio
        self._rows: dict[str, list[dict[str, object]]] = defaultdict(list)
        self._frames: dict[str, list[pl.DataFrame]] = defaultdict(list)

    def add(self, kind: str, as_of: date, /, **values: object) -> None:
        self._rows[kind].append({"as_of": as_of, **values})

    def extend(self, kind: str, as_of: date, /, **columns: ArrayLike | Sequence[object]) -> None:
        self._frames[kind].append(pl.DataFrame(columns).with_columns(as_of=as_of))

    def frame(self, kind: str) -> pl.DataFrame:
        single = pl.DataFrame(self._rows[kind], infer_schema_length=None)
        rows = pl.concat([single, *self._frames[kind]], how="diagonal_relaxed")
        return rows.with_columns(portfolio=pl.lit(self.portfolio)) if rows.height else rows
