"""A posting is the only thing that changes a position or cash."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from riskmath.arrays import Floats, Integers

CASH = "IDR"
"""The ticker under which cash is booked."""
UNIT_DIGITS = 6
"""Units keep this many decimals, so that a sum of fractions is the same in any order."""
_PRODUCT_ERROR, _LARGEST_ERROR = 1e-15, 1e-3
"""In binary, units times a decimal price can fall short of an exact half by this share of it."""

FLOWS = ("deposit", "withdrawal", "transfer", "statement", "break")
"""The causes by which money or units come from outside the portfolio, or leave it."""
INCOME = ("dividend", "coupon", "interest")
REPAYMENT = "repayment"
AWAITED = (*INCOME, REPAYMENT)
"""The causes of the sums that are owed until they are paid, and that a log may confirm."""
COSTS = ("fee", "tax")
TRADES = ("buy", "sell", "exercise", "transfer", "statement", "break")
"""The causes that count as the portfolio's own doing when a limit is broken."""


class Posting(NamedTuple):
    """A change in one portfolio, on the trading day `row`, with its cause.

    `receivable_idr` is a change in the income that is owed to the portfolio. `flow_idr` is the
    value that entered this ticker without being earned by it: from outside, or from another
    position, as in a merger. None stands for the value of the units at that day's close. So a
    position's gain is its change in value, plus its cash and receivables, less its flows.
    """

    portfolio: str
    row: int
    ticker: str
    cause: str
    units: float = 0.0
    cash_idr: int = 0
    receivable_idr: int = 0
    flow_idr: int | None = 0
    source: str | None = None
    source_row: int | None = None
    note: str | None = None


POSTINGS = pl.Schema(
    {"portfolio": pl.String(), "row": pl.Int64(), "ticker": pl.String(), "cause": pl.String()}
    | {"units": pl.Float64()}
    | dict.fromkeys(("cash_idr", "receivable_idr", "flow_idr"), pl.Int64())
    | {"source": pl.String(), "source_row": pl.Int64(), "note": pl.String()}
)


def as_frame(rows: Sequence[tuple[object, ...]], schema: pl.Schema) -> pl.DataFrame:
    """Return named tuples as a frame. Building it by column is several times quicker."""
    columns = zip(schema, zip(*rows, strict=True), strict=True) if rows else ()
    return pl.DataFrame(dict(columns), schema, strict=False)


def checked(frame: pl.DataFrame, schema: pl.Schema) -> pl.DataFrame:
    """Return the frame, or raise TypeError if it lacks a column of the schema or its type."""
    found = frame.schema
    if wrong := [name for name, kind in schema.items() if found.get(name) != kind]:
        raise TypeError(f"these columns are missing or have another type: {', '.join(wrong)}")
    return frame


def whole_rupiah(amounts: Floats) -> Integers:
    """Round to whole rupiah. A half rounds away from zero, as on a broker's note."""
    half = 0.5 + np.minimum(np.abs(amounts) * _PRODUCT_ERROR, _LARGEST_ERROR)
    return np.asarray(np.trunc(amounts + np.copysign(half, amounts)), dtype=np.int64)


def rupiah_of(amount: float) -> int:
    """Round one amount as `whole_rupiah` does."""
    half = 0.5 + min(abs(amount) * _PRODUCT_ERROR, _LARGEST_ERROR)
    return int(amount + (half if amount > 0 else -half))
