"""What books would lose in the worst stored periods, in named periods, and from shocks."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from functools import partial

import numpy as np
import polars as pl

from riskbooks.book import NO_ROWS, Book, Measure
from riskbooks.market import Market
from riskbooks.market.scenarios import DAYS_WORTH_SAYING
from riskbooks.measures.exposures import STOCK_INPUTS, Exposures, exposures, log_loss, rows_of
from riskbooks.measures.rates import rate_losses
from riskmath.arrays import Dates, Flags, Floats, Integers
from riskmath.factors.market import MARKET_INDEX
from riskmath.scenarios.stress import BETA_SPAN, betas, worst_periods
from schemas.settings.portfolios import RATES, WORST_PERIODS, Portfolio

BORROWED = "borrowed returns stand in for"
NO_DATE = np.datetime64("NaT", "D")

Driver = Callable[[int], tuple[Floats, list[str]]]
"""Gives, on a day, the log returns so far of what is shocked, and the stocks that take it whole."""


@dataclass(frozen=True)
class Outcome:
    """Each portfolio's loss, the entries that rest on borrowed returns, and any period replayed.

    `moves` has the simple return of each entry of the exposures.
    """

    losses: Floats
    moves: Floats
    is_borrowed: Flags
    first: np.datetime64 | Dates = NO_DATE
    last: np.datetime64 | Dates = NO_DATE


def stress_outcomes(book: Book) -> dict[str, Outcome]:
    """Return each stress test that can be worked out. Use it through `book.once`."""
    market, held, own = book.market, book.once(exposures), book.terms
    if not held.tickers:
        return {}
    past = _Past(market, book.day, held, *market.scenarios.history(book.day, held.tickers))
    outcomes = {name: past.worst(days) for name, days in WORST_PERIODS.items()}
    for name, (first, last) in own.stress_periods.items():
        outcomes[name] = past.period(first, last, _market_before(market, first, last))
    for name, shock in own.shocks.items():
        if name.lower() == RATES:
            outcomes[f"{RATES} {100 * shock:+g}%"] = _higher_yields(book, held, shock)
        elif driver := _driver(market, name):
            outcomes[f"{name} {100 * shock:+g}%"] = past.shock(shock, *driver(book.day))
    return {name: outcome for name, outcome in outcomes.items() if outcome is not None}


def _higher_yields(book: Book, held: Exposures, rise: float) -> Outcome:
    """Each bond is valued again in full, and everything else stays."""
    losses, at_risk = rate_losses(book, rise), held.matrix.data
    by_entry = np.bincount(held.entry + 1, losses, len(at_risk) + 1)[1:]
    moves = np.divide(-by_entry, at_risk, out=np.zeros(len(at_risk)), where=at_risk != 0)
    return Outcome(book.totals(losses), moves, np.zeros(len(at_risk), dtype=bool))


def _stress(market: Market, book: Book) -> pl.DataFrame:
    held = book.once(exposures)
    frames = [
        rows_of(
            book,
            np.arange(len(book.value)),
            first_date=outcome.first,
            last_date=outcome.last,
            loss=log_loss(np.rint(outcome.losses), book.value),
            loss_idr=outcome.losses,
        )
        .with_columns(scenario=pl.lit(name), note=held.naming(outcome.is_borrowed, BORROWED))
        .filter(held.is_exposed)
        for name, outcome in book.once(stress_outcomes).items()
    ]
    return pl.concat(frames or [NO_ROWS])


def obstacles(market: Market, own: Portfolio) -> Iterator[str]:
    """Give the reason for each stress test in the settings that cannot be worked out at all."""
    series = market.settings.factors.series
    for name in own.shocks:
        is_price = name in series and series[name].kind == "price"
        driver = _driver(market, name)
        if not is_price and name.lower() != RATES and driver is None:
            yield (
                f"shocks names {name}, which is no index, exchange rate, factor, sector or "
                "stock with prices"
            )
        elif driver and "shocks" in own.model_fields_set and not _can_move(market, driver):
            yield f"shocks names {name}, which has too few prices to tell how stocks follow it"
    for name, (first, last) in own.stress_periods.items():
        if np.isnan(_market_before(market, first, last)):
            yield f"the period {name} starts before the prices of the stocks and {MARKET_INDEX}"


def _can_move(market: Market, driver: Driver) -> bool:
    """Tell whether a shock reaches any stock on the last day, as itself or through a beta."""
    moves, shocked = driver(len(market.days) - 1)
    return bool(shocked) or betas(np.nan_to_num(moves)[None], moves) is not None


def _market_before(market: Market, first: date, last: date) -> float:
    """Return IHSG's log return over the part of a period that lies before the stocks' first day."""
    eve = timedelta(days=1)
    ends = np.array([first - eve, min(last, market.days[0] - eve)], "datetime64[D]")
    if np.busday_count(ends[0] + 1, ends[1] + 1) <= 0:
        return 0.0
    if (index := market.priced_factors.get(MARKET_INDEX)) is None:
        return np.nan
    start, end = index.latest(ends)
    return float(np.log(index.values[end] / index.values[start])) if start >= 0 else np.nan


def _driver(market: Market, name: str) -> Driver | None:
    """A name is an index or exchange rate, else a sector, a factor of the model or a stock."""
    code, series, model = name.upper(), market.settings.factors.series, market.factor_model
    if code in series:
        if code in market.priced_factors:
            moves = market.priced_factors[code].returns_between(market.dates)
        elif series[code].kind == "price":
            moves = np.diff(np.log(market.index_level(code)), prepend=np.nan)
        else:
            return None
        return lambda day: (moves[: day + 1], [])
    if factor := next((each for each in model.factors if each.upper() == code), None):
        return partial(_sector if factor in model.sectors else _factor, market, factor)
    if code in market.tickers:
        return lambda day: (market.scenarios.history(day, [code])[0][0], [code])
    return None


def _factor(market: Market, name: str, day: int) -> tuple[Floats, list[str]]:
    model, first = market.factor_model, max(day + 1 - BETA_SPAN, 0)
    return np.log1p(model.returns_between(first, day + 1)[:, model.factors.index(name)]), []


def _sector(market: Market, name: str, day: int) -> tuple[Floats, list[str]]:
    members = np.flatnonzero(market.has("sector", name)[day])
    returns = market.log_return[: day + 1, members]
    average = np.nansum(returns, axis=1) / np.maximum(np.isfinite(returns).sum(axis=1), 1)
    return average, [market.tickers[stock] for stock in members]


@dataclass(frozen=True)
class _Past:
    """The log returns, up to that day, of the stocks that a book holds."""

    market: Market
    day: int
    held: Exposures
    returns: Floats
    is_borrowed: Flags

    def worst(self, days: int) -> Outcome | None:
        if self.day + 1 < days:
            return None
        matrix, dates = self.held.matrix, self.market.dates
        losses, firsts = worst_periods(matrix, self.returns, days)
        replayed: Integers = np.repeat(firsts, np.diff(matrix.indptr))[:, None] + np.arange(days)
        is_borrowed = self.is_borrowed[matrix.indices[:, None], replayed].any(axis=1)
        moves = np.expm1(self.returns[matrix.indices[:, None], replayed].sum(axis=1))
        return Outcome(losses, moves, is_borrowed, dates[firsts], dates[firsts + days - 1])

    def period(self, first: date, last: date, market_before: float) -> Outcome | None:
        """A period counts once it is over. Before the first prices, stocks follow IHSG by beta."""
        if last > self.market.days[self.day] or np.isnan(market_before):
            return None
        days = slice(self.market.on_or_after(first), self.market.on_or_before(last) + 1)
        moves = self.returns[:, days].sum(axis=1)
        is_borrowed = np.asarray(self.is_borrowed[:, days].any(axis=1) | bool(market_before))
        if market_before:
            beta = betas(self.returns, self.market.market_return[: self.day + 1])
            moves += (1.0 if beta is None else beta) * market_before
        bonds = self.market.bonds
        by_curve = np.array(
            [bonds.over_period(t, self.day, first, last) for t in self.held.tickers]
        )
        moves = np.where(np.isnan(by_curve), moves, by_curve)
        is_borrowed &= np.isnan(by_curve)
        return Outcome(*self._losses(moves, is_borrowed), np.datetime64(first), np.datetime64(last))

    def shock(self, shock: float, driver: Floats, shocked: list[str]) -> Outcome | None:
        """Other stocks move by their beta to what is shocked."""
        beta = betas(self.returns, driver)
        if beta is None and not shocked:
            return None
        is_shocked = np.isin(self.held.tickers, shocked)
        moves = np.where(is_shocked, 1.0, 0.0 if beta is None else beta) * np.log1p(shock)
        is_borrowed = self.is_borrowed[:, -BETA_SPAN:].sum(axis=1) >= DAYS_WORTH_SAYING
        return Outcome(*self._losses(moves, is_borrowed & ~is_shocked))

    def _losses(self, log_moves: Floats, is_borrowed: Flags) -> tuple[Floats, Floats, Flags]:
        matrix, moves = self.held.matrix, np.expm1(log_moves)
        return -(matrix @ moves), moves[matrix.indices], is_borrowed[matrix.indices]


STRESS = Measure(
    "stress",
    "portfolio_stress",
    1,
    (*STOCK_INPUTS, "shocked_levels"),
    ("shocks", "stress_periods"),
    _stress,
)
