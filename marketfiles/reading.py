"""What comes of reading a file: typed frames, and an account of every row that is not in them.

`marketfiles` produces these. A reading says what the file holds, not whether it is
plausible: a negative price or a Saturday is left for validation to judge.
"""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import polars as pl

from schemas.errors import InputError
from schemas.quotes import DETAILS

CONSENT = "nothing of it is stored. If it is right, pass it to `idxrisk ingest --yes`"

DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal["point", "comma"]

SourceKind = Literal["exchange", "yahoo", "other"]
"""The price basis. exchange: as traded. yahoo: adjusted for splits only. other: not known."""

# In every frame, `row` is the line or sheet row as an editor numbers it, or the record's
# position in JSON and Parquet, from 1.
PRICE_FIELDS = (
    "open",
    "high",
    "low",
    "close",
    "volume",
    "previous",
    "value_idr",
    "adj_close",
    "dividend",
    "split",
    *DETAILS,
)
PRICES = pl.Schema(
    {
        "ticker": pl.String(),
        "date": pl.Date(),
        **dict.fromkeys(PRICE_FIELDS, pl.Float64()),
        "row": pl.Int64(),
    }
)
FACTORS = pl.Schema({"name": pl.String, "date": pl.Date, "value": pl.Float64, "row": pl.Int64})
LISTINGS = pl.Schema(
    {
        "ticker": pl.String,
        "name": pl.String,
        "listed": pl.Date,
        "board": pl.String,
        "sector": pl.String,
        "lq45": pl.Boolean,
        "row": pl.Int64,
    }
)
EVENTS = pl.Schema(
    {
        "ticker": pl.String,
        "date": pl.Date,
        "kind": pl.String,
        "share_ratio": pl.Float64,
        "dividend_idr": pl.Float64,
        "payment_date": pl.Date,
        "adjusted": pl.Boolean,
        "new_ticker": pl.String,
        "old": pl.Float64,
        "new": pl.Float64,
        "price_idr": pl.Float64,
        "last_date": pl.Date,
        "row": pl.Int64,
    }
)
FACT_NAMES = ("board", "sector", "business_group", "sharia", "index", "haircut", "free_float")
FACTS = pl.Schema(
    {
        "ticker": pl.String,
        "fact": pl.String,
        "value": pl.String,
        "first_date": pl.Date,
        "last_date": pl.Date,
        "complete": pl.Boolean,
        "row": pl.Int64,
    }
)
BONDS = pl.Schema(
    {
        "ticker": pl.String,
        "date": pl.Date,
        "tenor": pl.Float64,
        "price": pl.Float64,
        "yield": pl.Float64,
        "issuer": pl.String,
        "coupon": pl.Float64,
        "maturity": pl.Date,
        "payments_a_year": pl.Int32,
        "estimated": pl.Boolean,
        "row": pl.Int64,
    }
)
UNPARSED = pl.Schema(
    {
        "ticker": pl.String,
        "date": pl.Date,
        "rule": pl.String,
        "cause": pl.String,
        "text": pl.String,
        "row": pl.Int64,
    }
)


@dataclass(frozen=True)
class ReadOptions:
    """What the user knows and a file may not say. None means: work it out, or refuse."""

    ticker: str | None = None
    date: dt.date | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    close_column: str | None = None
    sheet: str | None = None
    factors: frozenset[str] = frozenset()
    """The names of user-defined factors, beside the built-in ones."""
    split_adjusted: bool = False
    """Whether a list's dividends are divided by the splits that came after them."""
    quantity: Literal["lots", "shares"] | None = None
    """What a book's column of quantities counts, where its heading does not say."""
    confirmed: bool = False
    """Whether the user says that the file is what it is read as, whatever speaks against that."""


@dataclass(frozen=True)
class Reading:
    """One file's content. Each data row is in the frames or counted in `placeholders`."""

    path: Path
    layout: str
    kind: SourceKind
    prices: pl.DataFrame = field(default_factory=PRICES.to_frame().clone)
    """Null where the file has no such column, or marks "none" with 0 (open, dividend, bid...)."""
    factors: pl.DataFrame = field(default_factory=FACTORS.to_frame().clone)
    listings: pl.DataFrame = field(default_factory=LISTINGS.to_frame().clone)
    events: pl.DataFrame = field(default_factory=EVENTS.to_frame().clone)
    """`kind` is dividend, split, bonus, rights, merger, spin_off, rename or delisting."""
    facts: pl.DataFrame = field(default_factory=FACTS.to_frame().clone)
    """`complete`: the list names every stock that has this fact on `first_date`."""
    bonds: pl.DataFrame = field(default_factory=BONDS.to_frame().clone)
    """Bonds' terms and quotes, and the curve. Prices are percent of par, and rates fractions."""
    unparsed: pl.DataFrame = field(default_factory=UNPARSED.to_frame().clone)
    """Rows with a cell that could not be read: the rule, a sentence and the row's own text."""
    placeholders: int = 0
    """Rows that have a date and no values, as Yahoo writes for a holiday."""
    recognised: tuple[tuple[str, str], ...] = ()
    """How the file was understood, for people: ("Dates", "day first")."""
    notes: tuple[str, ...] = ()
    """What the user should be told although the file was read."""
    is_evident: bool = True
    """False for prices that no heading vouches for, which the stored closes must bear out."""

    @property
    def is_list(self) -> bool:
        return self.prices.is_empty() and self.factors.is_empty()


@dataclass(frozen=True)
class Unreadable:
    """A file that was refused. The message names the file, the cause and the cure."""

    path: Path
    message: str
    needs_consent: bool = False
    """It was read, but looks like a mix-up: the user can have it stored all the same."""


@dataclass(frozen=True)
class Readings:
    """Many files. Each stacked frame gains `file`, its reading's position in `files`."""

    files: tuple[Reading, ...]
    unreadable: tuple[Unreadable, ...] = ()
    skipped: tuple[Path, ...] = ()
    """Files in a folder that are no data by their suffix, such as a README.md."""

    def prices(self) -> pl.DataFrame:
        return _stack((reading.prices for reading in self.files), PRICES)

    def factors(self) -> pl.DataFrame:
        return _stack((reading.factors for reading in self.files), FACTORS)

    def listings(self) -> pl.DataFrame:
        return _stack((reading.listings for reading in self.files), LISTINGS)

    def events(self) -> pl.DataFrame:
        return _stack((reading.events for reading in self.files), EVENTS)

    def facts(self) -> pl.DataFrame:
        return _stack((reading.facts for reading in self.files), FACTS)

    def bonds(self) -> pl.DataFrame:
        return _stack((reading.bonds for reading in self.files), BONDS)

    def unparsed(self) -> pl.DataFrame:
        return _stack((reading.unparsed for reading in self.files), UNPARSED)


class RefusalError(InputError):
    """A file cannot be read with certainty. Raised without its name, which `named` adds."""

    def __init__(self, cause: str, row: int | None = None) -> None:
        super().__init__(cause)
        self.row = row

    def named(self, path: Path | str) -> str:
        where = "" if self.row is None else f", row {self.row}"
        return f"{path}{where}: {self}"


class DoubtError(RefusalError):
    """A file can be read, but seems to be something else. The user's consent overrides this."""

    def named(self, path: Path | str) -> str:
        return f"{super().named(path)}; {CONSENT}"


def _stack(frames: Iterable[pl.DataFrame], schema: pl.Schema) -> pl.DataFrame:
    parts = list(frames)
    heights = pl.Series([part.height for part in parts], dtype=pl.Int64)
    files = pl.int_range(len(parts), eager=True).repeat_by(heights)
    stacked = pl.concat(
        [part for part in parts if part.height] or [schema.to_frame()], rechunk=True
    )
    return stacked.with_columns(file=files.explode().drop_nulls())
