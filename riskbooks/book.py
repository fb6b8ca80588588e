"""Many portfolios at one close, and the measures that are taken of them."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar, cast

import numpy as np
import polars as pl

from riskbooks.instruments import IS_STOCK
from riskbooks.market import Market
from riskbooks.market.panel import places_among
from riskbooks.postings import CASH, checked
from riskbooks.valuation import OF_DEBTS, PAIR, Valuer
from riskmath.arrays import Flags, Floats, Integers
from schemas.settings.portfolios import Portfolio

Result = TypeVar("Result")

PORTFOLIOS = pl.Schema(
    {"portfolio": pl.String(), "section": pl.Int64()}
    | dict.fromkeys(("value_idr", "before_idr", "cash_idr", "receivable_idr"), pl.Int64())
    | dict.fromkeys(("is_managed", "is_pro_forma", "states_cash"), pl.Boolean())
    | {"drawdown": pl.Float64()}
)
"""`section` is the place of its settings in `Book.sections`. A portfolio is pro forma where it
holds only cash, and its pending purchases are taken as made. `states_cash` tells whether a
user's files have said what its cash is."""
POSITIONS = pl.Schema(
    dict.fromkeys(("portfolio", "ticker", "kind"), pl.String())
    | dict.fromkeys(("units", "price_idr"), pl.Float64())
    | dict.fromkeys(("value_idr", "before_idr"), pl.Int64())
    | {"risk_ticker": pl.String(), "beta": pl.Float64()}
    | dict(OF_DEBTS)
)
"""A position's risk is that of `beta` times its value, held in the stock or index `risk_ticker`."""
UNIT_VALUE = pl.col("value_idr") / pl.col("units")
BETA = (pl.col("risk_idr") / pl.col("value_idr")).fill_nan(1.0)


@dataclass(frozen=True)
class Measure:
    """A figure of a book, which is stored each evening in `table`.

    `compute` returns rows with `portfolio`. It may read the market's `inputs`, by their names, and
    those `settings` of a portfolio, on which all the portfolios that it is given agree. Raise
    `revision` with any change to its figures, so that stored days are measured again.
    """

    name: str
    table: str
    revision: int
    inputs: tuple[str, ...]
    settings: tuple[str, ...]
    compute: Callable[[Market, Book], pl.DataFrame]


@dataclass(frozen=True, eq=False)
class Book:
    """Portfolios in the order of their names, and their positions in that order and by ticker.

    Each `value_idr` is after some trades, and `before_idr` is without them, at the same prices. So
    a position that those trades closed is still here, with no units. `previous` is the book of the
    close before, and `stored` gives a measure's rows where they need not be computed.
    """

    market: Market
    day: int
    sections: tuple[Portfolio, ...]
    portfolios: pl.DataFrame
    positions: pl.DataFrame
    previous: Book | None = None
    stored: Callable[[Measure], pl.DataFrame | None] | None = None
    _whole: Book | None = None
    _known: dict[Hashable, Any] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        checked(self.portfolios, PORTFOLIOS)
        checked(self.positions, POSITIONS)

    @classmethod
    def in_cash(
        cls, market: Market, day: int, name: str, settings: Portfolio, **figures: int | bool
    ) -> Book:
        """Return one portfolio without positions. `figures` are any columns of `PORTFOLIOS`."""
        row = dict.fromkeys(PORTFOLIOS, 0) | {"portfolio": name, **figures}
        row["before_idr"] = row["value_idr"] = row["cash_idr"] + row["receivable_idr"]  # type: ignore[operator]
        portfolios = pl.DataFrame([row], PORTFOLIOS, strict=False)
        return cls(market, day, (settings,), portfolios, POSITIONS.to_frame())

    # Other books

    def after(self, postings: pl.DataFrame) -> Book:
        """Return the book after postings that have portfolio, ticker, units and cash_idr.

        Their units are valued at this close. Its `before_idr` are the values of this book.
        """
        prices = self.positions.select(*PAIR, "kind", "risk_ticker", "beta", held_at="price_idr")
        moves = postings.filter(pl.col("ticker") != CASH).group_by(PAIR).agg(pl.sum("units"))
        moves = moves.join(prices, PAIR, "left").with_columns(row=pl.lit(self.day, pl.Int64))
        valuer = Valuer(self.market, moves.select(*PAIR, "kind").drop_nulls())
        priced = valuer.priced(valuer.with_kinds(moves.select(*PAIR, "row", "units")))
        priced = priced.with_columns(price_idr=moves["held_at"].fill_null(priced["price_idr"]))
        moved = valuer.carried(valuer.valued(priced)).with_columns(beta=BETA, before_idr=0)
        held = self.positions.with_columns(before_idr="value_idr")
        sums, positions = ("units", "value_idr", "before_idr"), POSITIONS.names()
        both = pl.concat([held, moved.select(positions).cast(POSITIONS)], how="diagonal")
        after = (
            both.group_by(PAIR)
            .agg(pl.col(sums).sum(), pl.exclude(*PAIR, *sums).first())
            .with_columns(value_idr=pl.col("value_idr") * (pl.col("units") != 0))
            .sort(PAIR)
        )
        gains = pl.concat(
            [
                postings.select("portfolio", cash=pl.col("cash_idr").cast(pl.Int64)),
                after.select("portfolio", bought=pl.col("value_idr") - pl.col("before_idr")),
            ],
            how="diagonal",
        )
        totals = gains.group_by("portfolio").sum()
        portfolios = self.portfolios.join(totals, "portfolio", "left", maintain_order="left")
        cash, bought = (pl.col(name).fill_null(0) for name in ("cash", "bought"))
        portfolios = portfolios.with_columns(
            before_idr="value_idr",
            value_idr=pl.col("value_idr") + cash + bought,
            cash_idr=pl.col("cash_idr") + cash,
        )
        return self.but(portfolios=portfolios.drop("cash", "bought"), positions=after)

    def but(self, **changes: Any) -> Book:
        """Return a book with other fields, whose figures are therefore its own."""
        return replace(self, stored=None, _whole=None, **changes)

    def settled(self) -> Book:
        """Return the book as if it had held these positions all along."""
        same = pl.col("value_idr").alias("before_idr")
        held = self.positions.filter(pl.col("units") != 0).with_columns(same)
        return self.but(portfolios=self.portfolios.with_columns(same), positions=held)

    def part(self, wanted: pl.Expr | pl.Series) -> Book:
        """Return some of the portfolios. They share the whole book's figures."""
        portfolios = self.portfolios.filter(wanted)
        positions = self.positions.join(portfolios, "portfolio", "semi", maintain_order="left")
        return replace(self, portfolios=portfolios, positions=positions, _whole=self._whole or self)

    def as_previous(self) -> Book:
        """Return the book with the figures known so far, but without the days before it."""
        alone = replace(self, previous=None)
        alone._known.update(
            {key: it for key, it in self._known.items() if isinstance(key, Measure)}
        )
        return alone

    # Figures

    def figures(self, measure: Measure) -> pl.DataFrame:
        """Return a measure's rows for these portfolios. They are worked out only once."""
        if measure not in self._known:
            if self._whole:
                rows = self._whole.figures(measure)
                rows = rows.filter(pl.col("portfolio").is_in(self.names.implode()))
            elif (rows := self.stored and self.stored(measure)) is None:  # type: ignore[assignment]
                parts = [measure.compute(self.market, part) for part in self._parts(measure)]
                rows = pl.concat([NO_ROWS, *parts], how="diagonal_relaxed")
            self._known[measure] = rows
        return cast(pl.DataFrame, self._known[measure])

    def once(self, work: Callable[..., Result], *arguments: Hashable) -> Result:
        """Return `work(book, *arguments)`, which several measures may then share."""
        if (work, arguments) not in self._known:
            self._known[work, arguments] = work(self, *arguments)
        return cast(Result, self._known[work, arguments])

    def _parts(self, measure: Measure) -> Iterator[Book]:
        alike: dict[str, list[int]] = {}
        for place in self.portfolios["section"].unique().sort():
            terms = repr([getattr(self.sections[place], name) for name in measure.settings])
            alike.setdefault(terms, []).append(place)
        for places in alike.values():
            yield self if len(alike) == 1 else self.once(_in_sections, *places)

    # The frames as arrays

    @property
    def names(self) -> pl.Series:
        return self.portfolios["portfolio"]

    @property
    def terms(self) -> Portfolio:
        """The settings of the first portfolio. All share those that a measure declares."""
        return self.sections[int(self.portfolios["section"][0])]

    def setting(self, of: Callable[[Portfolio], float | None]) -> Floats:
        """Return a number from each portfolio's own settings, with NaN for None."""
        values = np.array([of(section) for section in self.sections], dtype=np.float64)
        return np.asarray(values[self.portfolios["section"].to_numpy()])

    @cached_property
    def value(self) -> Floats:
        """Each portfolio's net value."""
        return self.portfolios["value_idr"].to_numpy().astype(np.float64)

    @cached_property
    def owner(self) -> Integers:
        """The place of each position's portfolio."""
        return self.places_of(self.positions["portfolio"])

    @cached_property
    def amount(self) -> Floats:
        """Each position's value, which is negative where it is short."""
        return self.positions["value_idr"].to_numpy().astype(np.float64)

    @cached_property
    def is_stock(self) -> Flags:
        return self.positions.select(IS_STOCK).to_series().to_numpy()

    @cached_property
    def stock(self) -> Integers:
        """Each position's column of the market, or -1 where it is no stock with prices."""
        return np.where(self.is_stock, self.market.columns_of(self.positions["ticker"]), -1)

    def places_of(self, names: pl.Series) -> Integers:
        """Return the place of each portfolio, or -1 for one that is not in the book."""
        return places_among(self.names, names)

    def totals(self, of_positions: Floats) -> Floats:
        """Return each portfolio's sum over its positions."""
        return np.bincount(self.owner, of_positions, len(self.value)).astype(np.float64)


NO_ROWS = pl.DataFrame(schema={"portfolio": pl.String})


def _in_sections(book: Book, *places: int) -> Book:
    return book.part(pl.col("section").is_in(places))
