"""What books would lose in the worst stored periods, in named periods, and from shocks."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

import numpy as np
import polars as pl

from riskmath.arrays import Dates, Flags, Floats, Integers
from riskmath.factors.market import MARKET_INDEX, Factor
from riskmath.scenarios.stress import BETA_SPAN, betas, worst_periods
from schemas.settings import Settings
from schemas.settings.portfolios import WORST_PERIODS, Portfolio
from tasks.factors.stored_fits import load_factors
from tasks.portfolios.active.factor_model import factor_model
from tasks.portfolios.panel import Panel
from tasks.portfolios.risk.daily_books import Books, DayOfBooks, Figures, log_loss
from tasks.portfolios.risk.engine import DAYS_WORTH_SAYING, RiskEngine, risk_engine
from tasks.portfolios.roster import Member, by_settings

BORROWED = "borrowed returns stand in for"
NO_DATE = np.datetime64("NaT", "D")

Driver = Callable[[int], tuple[Floats, list[str]]]
"""On a day: the log returns so far of what is shocked, and the stocks that take the whole shock."""


@dataclass(frozen=True)
class Stressed:
    """`rows` are those of `portfolio_stress`. `skipped` has, for each scenario that cannot be
    worked out at all, the portfolios that name it and the reason."""

    rows: pl.DataFrame
    skipped: list[tuple[list[str], str]]


@dataclass(frozen=True)
class Outcome:
    """Each book's loss; which entries rest on borrowed returns; and any period replayed."""

    losses: Floats
    is_borrowed: Flags
    first: np.datetime64 | Dates = NO_DATE
    last: np.datetime64 | Dates = NO_DATE


def stress(
    panel: Panel,
    settings: Settings,
    members: Mapping[str, Member],
    days: pl.DataFrame,
    exposures: pl.DataFrame,
) -> Stressed:
    """Takes what `measure` takes."""
    groups: dict[str, tuple[Portfolio, list[str]]] = {}
    for own, names in by_settings(members):
        groups.setdefault(f"{own.shocks} {own.stress_periods}", (own, []))[1].extend(names)
    tests, frames, skipped = StressTests(risk_engine(panel, settings)), [], []
    for own, names in groups.values():
        books = Books(days.filter(pl.col("portfolio").is_in(names)), exposures)
        frames.append(tests.run(books, own))
        skipped += [(names, reason) for reason in tests.obstacles(own)]
    return Stressed(pl.concat(frames), skipped)


class StressTests:
    def __init__(self, engine: RiskEngine) -> None:
        self._engine, self._panel = engine, engine.panel

    def run(self, books: Books, own: Portfolio) -> pl.DataFrame:
        drivers = {name: self._driver(name) for name in own.shocks}
        figures = Figures(
            scenario=pl.String,
            first_date=pl.Date,
            last_date=pl.Date,
            loss_idr=pl.Int64,
            note=pl.String,
        )
        for today in books.by_day():
            if not today.tickers:
                continue
            past = _Past(self._panel, today, *self._engine.history(today.day, today.tickers))
            outcomes = {name: past.worst(days) for name, days in WORST_PERIODS.items()}
            for name, (first, last) in own.stress_periods.items():
                outcomes[name] = past.period(first, last, self._market_before(first, last))
            for name, shock in own.shocks.items():
                if driver := drivers[name]:
                    outcomes[f"{name} {100 * shock:+g}%"] = past.shock(shock, *driver(today.day))
            for scenario, outcome in outcomes.items():
                if outcome is not None:
                    figures.add(
                        book=today.books,
                        scenario=scenario,
                        first_date=outcome.first,
                        last_date=outcome.last,
                        loss_idr=np.round(outcome.losses),
                        note=today.naming(outcome.is_borrowed, BORROWED),
                    )
        days = books.days.select("book", "portfolio", "as_of", "value_idr")
        rows = figures.frame().join(days, "book", maintain_order="left")
        return rows.with_columns(loss=log_loss("loss_idr")).drop("book")

    def obstacles(self, own: Portfolio) -> Iterator[str]:
        series = self._engine.settings.factors.series
        for name in own.shocks:
            is_price = name in series and series[name].kind == "price"
            if not is_price and self._driver(name) is None:
                yield (
                    f"shocks names {name}, which is no index, exchange rate, factor, sector or "
                    "stock with prices"
                )
        for name, (first, last) in own.stress_periods.items():
            if np.isnan(self._market_before(first, last)):
                yield f"the period {name} starts before the prices of the stocks and {MARKET_INDEX}"

    @cached_property
    def _factors(self) -> dict[str, Factor]:
        loaded = load_factors(self._panel.warehouse, self._engine.settings, self._panel.days[-1])
        return {factor.name: factor for factor in loaded if not factor.is_rate}

    def _market_before(self, first: date, last: date) -> float:
        """IHSG's log return over the part of a period that lies before the stocks' first day."""
        eve = timedelta(days=1)
        ends = np.array([first - eve, min(last, self._panel.days[0] - eve)], "datetime64[D]")
        if np.busday_count(ends[0] + 1, ends[1] + 1) <= 0:
            return 0.0
        if MARKET_INDEX not in self._factors:
            return np.nan
        index = self._factors[MARKET_INDEX]
        start, end = index.latest(ends)
        return float(np.log(index.values[end] / index.values[start])) if start >= 0 else np.nan

    def _driver(self, name: str) -> Driver | None:
        """An index or exchange rate, else a sector, else a factor of the model, else a stock."""
        panel, code, series = self._panel, name.upper(), self._engine.settings.factors.series
        if code in series:
            if code in self._factors:
                moves = self._factors[code].returns_between(panel.dates)
            elif series[code].kind == "price":
                moves = np.diff(np.log(panel.index_level(code)), prepend=np.nan)
            else:
                return None
            return lambda day: (moves[: day + 1], [])
        model = factor_model(panel)
        factor = next((each for each in model.factors if each.upper() == code), None)
        if factor in model.sectors:
            return lambda day: self._sector(factor, day)
        if factor is not None:
            column = model.factors.index(factor)
            return lambda day: (self._factor(column, day), [])
        if code in panel.tickers:
            return lambda day: (self._engine.history(day, [code])[0][0], [code])
        return None

    def _factor(self, column: int, day: int) -> Floats:
        first = max(day + 1 - BETA_SPAN, 0)
        return np.log1p(factor_model(self._panel).returns_between(first, day + 1)[:, column])

    def _sector(self, name: str, day: int) -> tuple[Floats, list[str]]:
        members = np.flatnonzero(self._panel.has("sector", name)[day])
        returns = self._panel.log_return[: day + 1, members]
        average = np.nansum(returns, axis=1) / np.maximum(np.isfinite(returns).sum(axis=1), 1)
        return average, [self._panel.tickers[stock] for stock in members]


@dataclass(frozen=True)
class _Past:
    """The log returns, up to that day, of the stocks that a day's books hold."""

    panel: Panel
    today: DayOfBooks
    returns: Floats
    is_borrowed: Flags

    def worst(self, days: int) -> Outcome | None:
        if self.today.day + 1 < days:
            return None
        matrix, dates = self.today.matrix, self.panel.dates
        losses, firsts = worst_periods(matrix, self.returns, days)
        replayed: Integers = np.repeat(firsts, np.diff(matrix.indptr))[:, None] + np.arange(days)
        is_borrowed = self.is_borrowed[matrix.indices[:, None], replayed].any(axis=1)
        return Outcome(losses, is_borrowed, dates[firsts], dates[firsts + days - 1])

    def period(self, first: date, last: date, market_before: float) -> Outcome | None:
        """Only once it is over. Before the stocks' first day, each follows IHSG by its beta."""
        if last > self.panel.days[self.today.day] or np.isnan(market_before):
            return None
        days = slice(self.panel.on_or_after(first), self.panel.on_or_before(last) + 1)
        moves = self.returns[:, days].sum(axis=1)
        is_borrowed = np.asarray(self.is_borrowed[:, days].any(axis=1) | bool(market_before))
        if market_before:
            beta = betas(self.returns, self.panel.market[: self.today.day + 1])
            moves += (1.0 if beta is None else beta) * market_before
        return Outcome(*self._losses(moves, is_borrowed), np.datetime64(first), np.datetime64(last))

    def shock(self, shock: float, driver: Floats, shocked: list[str]) -> Outcome | None:
        """Other stocks move by their beta to what is shocked."""
        beta = betas(self.returns, driver)
        if beta is None and not shocked:
            return None
        is_shocked = np.isin(self.today.tickers, shocked)
        moves = np.where(is_shocked, 1.0, 0.0 if beta is None else beta) * np.log1p(shock)
        is_borrowed = self.is_borrowed[:, -BETA_SPAN:].sum(axis=1) >= DAYS_WORTH_SAYING
        return Outcome(*self._losses(moves, is_borrowed & ~is_shocked))

    def _losses(self, log_moves: Floats, is_borrowed: Flags) -> tuple[Floats, Flags]:
        return -(self.today.matrix @ np.expm1(log_moves)), is_borrowed[self.today.matrix.indices]
