"""The correction that each portfolio has learnt from its breaches.

A breach here is the loss of yesterday's exposures at today's prices. Fees, today's trades and what
lies outside the VaR say nothing of how good the scenarios are, so they do not move the level.
"""

from collections.abc import Mapping

import numpy as np
import polars as pl

from riskmath.arrays import Floats, Integers
from riskmath.scenarios.book_risk import OPTIMISED_LEVEL, next_levels
from tasks.portfolios.risk.daily_books import Books, DayOfBooks
from tasks.portfolios.risk.engine import RiskEngine
from tasks.portfolios.roster import Member
from warehouse.connection import sql_file


def levels_on(
    engine: RiskEngine, members: Mapping[str, Member], day: int, confidences: tuple[float, ...]
) -> Floats:
    """The levels that the evening of `day` uses, as members by confidences.

    A portfolio with no figures stored for the day before has the level that it starts with.
    """
    names = pl.DataFrame({"portfolio": list(members)}).with_columns(row=day)
    books = Books(names, names.clear().with_columns(risk_ticker=pl.lit(""), risk_idr=0))
    numbers = names.join(books.days, "portfolio", maintain_order="left")["book"].to_numpy()
    return Levels(engine, books, members, confidences).of(numbers)


class Levels:
    """Those of the books' portfolios, by confidences. They start from what is stored for the day
    before each portfolio's first book, and learn as the days go by."""

    def __init__(
        self,
        engine: RiskEngine,
        books: Books,
        members: Mapping[str, Member],
        confidences: tuple[float, ...],
    ) -> None:
        self._engine, self._confidences = engine, confidences
        firsts = books.days.unique("portfolio", keep="first", maintain_order=True)
        self._names = firsts["portfolio"]
        self._owners = self._places(books.days["portfolio"])
        starts = [OPTIMISED_LEVEL * members[name].is_managed for name in self._names]
        self._levels = np.outer(starts, np.ones(len(confidences)))
        for (day,), starting in firsts.filter(pl.col("row") > 0).group_by("row"):
            self._carry_on(starting.select("portfolio"), day - 1)

    def of(self, books: Integers) -> Floats:
        return self._levels[self._owners[books]]

    def learn(self, today: DayOfBooks, var: Floats) -> None:
        """From the next day's outcome, if it is in. `var` is NaN for a book that holds nothing."""
        self._learn(self._owners[today.books], today, var)

    def _learn(self, owners: Integers, today: DayOfBooks, var: Floats) -> None:
        if today.tickers and today.day + 1 < len(self._engine.panel.days):
            losses = -(today.matrix @ self._engine.returns_on(today.day + 1, today.tickers))
            levels = self._levels[owners]
            learnt = next_levels(levels, losses[:, None] > var, self._confidences)
            self._levels[owners] = np.where(np.isnan(var), levels, learnt)

    def _carry_on(self, wanted: pl.DataFrame, day: int) -> None:
        warehouse, then = self._engine.panel.warehouse, self._engine.panel.days[day]
        stored = warehouse.frame(sql_file(__file__, "last_levels"), wanted=wanted, day=then)
        column = (
            pl.col("confidence")
            .round(4)
            .replace_strict(
                self._confidences,
                range(len(self._confidences)),
                default=None,
                return_dtype=pl.Int64,
            )
        )
        stored = stored.with_columns(column=column).drop_nulls("column")
        if stored.is_empty():
            return
        cells = self._places(stored["portfolio"]), stored["column"].to_numpy()
        var = np.full(self._levels.shape, np.nan)
        self._levels[cells], var[cells] = stored["level"].to_numpy(), stored["var_idr"].to_numpy()
        exposures = warehouse.frame(
            "SELECT portfolio, risk_ticker, risk_idr FROM portfolio_positions "
            "SEMI JOIN wanted USING (portfolio) WHERE as_of = $day AND risk_ticker IS NOT NULL",
            wanted=wanted,
            day=then,
        )
        books = Books(wanted.with_columns(row=day), exposures.with_columns(row=day))
        for held in books.by_day():
            owners = self._places(books.days["portfolio"])[held.books]
            self._learn(owners, held, var[owners])

    def _places(self, names: pl.Series) -> Integers:
        return names.cast(pl.Enum(self._names)).to_physical().cast(pl.Int64).to_numpy()
