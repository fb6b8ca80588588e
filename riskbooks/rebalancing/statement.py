"""The problem that the optimiser is given, before the limits of a mandate."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from riskbooks.book import Book
from riskbooks.costs import Costs
from riskbooks.limits.rules.tracking import TrackingLimit
from riskbooks.rebalancing.moments import HOLDING_DAYS, Moments
from riskmath.arrays import Flags, Floats, Integers
from riskmath.liquidity import EXIT_DAYS
from riskmath.portfolios.constraints import Cap, Constraints
from riskmath.portfolios.problem import Problem
from schemas.words import listed

USUAL_MAX_WEIGHT = 0.10
KEPT_DAYS = 240
"""A position is kept for about a year, over which the cost of selling it is spread."""
ROOM_TO_BUY = 0.75
"""Purchases stop at this share of what can be sold in time, because volumes rise and fall."""
TOO_THIN = 0.05
"""A stock is not bought if what can be sold of it in time is under this share of an equal weight,
and also under this share of what can be sold of the universe's typical stock."""


def costs_of(book: Book) -> Costs:
    return Costs(book.market, book.day, book.terms, book.terms.market_costs)


@dataclass(frozen=True)
class Case:
    """What is known of one rebalance. Its arrays have a column for each of `tickers`.

    Those are the universe and the stocks held: the `chosen` positions of `book`. Short positions
    and what is no stock stay as they are. `cash` is what may be spent.
    """

    book: Book
    universe: list[str]
    tickers: list[str]
    chosen: Flags
    cash: int
    notes: list[str]

    @classmethod
    def of(cls, book: Book, universe: list[str], notes: list[str]) -> "Case":
        nothing = np.zeros(len(universe), dtype=np.int64)
        book = book.after(costs_of(book).postings(book.names[0], universe, nothing))
        cash = book.portfolios["cash_idr"][0]
        amount = book.amount
        chosen = (book.stock >= 0) & (amount >= 0)
        tickers = book.positions["ticker"].filter(pl.Series(chosen)).to_list()
        if staying := set(book.positions["ticker"]) - set(tickers):
            notes.append(f"short or not on the exchange, so kept: {listed(staying)}")
        spendable = max(cash + int(amount[amount < 0].sum()), 0)  # A short sale's cash is owed.
        return cls(book, sorted({*universe} - staying), tickers, chosen, spendable, notes)

    @property
    def value(self) -> float:
        return float(self.book.value[0])

    @property
    def stocks(self) -> Integers:
        """The market's columns of `tickers`."""
        return self.book.stock[self.chosen]

    def column(self, field: str) -> Floats:
        return self.book.market.columns(field, self.tickers, self.book.day)


def state(case: Case, moments: Moments) -> Problem:
    book, portfolio = case.book, case.book.terms
    held = book.amount[case.chosen] / case.value
    mean, relative = moments.mean, None
    if portfolio.objective == "relative_var":
        mean, relative = mean - moments.implied, TrackingLimit(book, 0).deviation(case.chosen)
    rates = costs_of(book).rates(case.stocks, case.value)
    buy, sell, impact = rates / HOLDING_DAYS[portfolio.schedule]
    if portfolio.market_costs:
        usual_weight = max(1 / len(case.universe), USUAL_MAX_WEIGHT / 2)
        mean = mean - (rates[1] + rates[2] * np.sqrt(usual_weight)) / KEPT_DAYS
    constraints = _constraints(case, held)
    return Problem(
        mean,
        moments.covariance,
        held,
        portfolio.confidence,
        constraints,
        buy,
        sell,
        impact,
        relative,
    )


def _constraints(case: Case, held: Floats) -> Constraints:
    book, tickers = case.book, np.array(case.tickers)
    portfolio = book.terms
    is_idle = case.column("traded") == 0
    frozen = is_idle | book.market.traps.at(book.day, case.stocks).is_trapped
    for why, kept in (("not traded", is_idle), ("without a buyer", frozen & ~is_idle)):
        if kept.any():
            case.notes.append(f"{why}, so kept: {listed(tickers[kept])}")
    sectors = book.market.fact("sector")[book.day, case.stocks]
    if portfolio.max_sector_weight is not None:
        sectorless = [ticker for ticker, sector in zip(tickers, sectors, strict=True) if not sector]
        _note_unbound(case, "max_sector_weight", "sector in the listings", sectorless)
    max_trade = None
    if portfolio.max_volume_share is not None:
        volume = case.column("average_volume")
        _note_unbound(case, "max_volume_share", "volume", list(tickers[np.isnan(volume) & ~frozen]))
        most = portfolio.max_volume_share * volume * case.column("price")
        max_trade = np.fmin(most / case.value, 1.0)
    invested = float(held.sum() + (case.cash + book.portfolios["receivable_idr"][0]) / case.value)
    invested = round(invested, 12)
    usual = max(USUAL_MAX_WEIGHT * max(invested, 1), 2 * invested / len(case.universe))
    is_chosen, max_weight = np.isin(tickers, case.universe), portfolio.max_weight or usual
    return Constraints(
        max_weight=max_weight,
        max_sector_weight=portfolio.max_sector_weight,
        max_turnover=portfolio.max_turnover,
        max_var=portfolio.max_var,
        max_trade=max_trade,
        sectors=sectors,
        frozen=frozen,
        leaving=~is_chosen & ~frozen,
        mandate=_exit_caps(case, held, is_chosen & ~frozen, max_weight),
        invested=invested,
    )


def _exit_caps(case: Case, held: Floats, is_free: Flags, max_weight: float) -> dict[str, Cap]:
    """Return the cap on what cannot be sold in time. A longer limit on days to sell replaces it."""
    book, own = case.book, case.book.terms
    days = max(EXIT_DAYS, own.limits.days_to_sell or 0)
    daily = book.market.depth(book.day).daily_value_idr[case.stocks]
    sellable = days * own.volume_share_to_sell * daily / case.value
    if not (is_known := is_free & np.isfinite(sellable)).any():
        return {}
    is_thin = is_known & (
        sellable < TOO_THIN * min(1 / is_free.sum(), np.median(sellable[is_known]))
    )
    if is_thin.any():
        thin = listed(np.array(case.tickers)[is_thin])
        case.notes.append(f"too thinly traded for a portfolio of this size, so not bought: {thin}")
    most = np.clip(held, ROOM_TO_BUY * sellable * ~is_thin, sellable)
    is_bound = is_known & (most < max_weight)
    cap = Cap(np.where(is_bound, np.cumsum(is_bound) - 1, -1), most[is_bound])
    return {f"selling each stock within {days:g} days": cap} if is_bound.any() else {}


def _note_unbound(case: Case, limit: str, lacking: str, tickers: list[str]) -> None:
    if tickers:
        case.notes.append(f"{limit} does not bind stocks with no {lacking}: {listed(tickers)}")


def in_words(case: Case, problem: Problem, constraint: str) -> str:
    """Return a constraint of the optimiser as the settings know it."""
    tickers, limits = np.array(case.tickers), problem.constraints
    if constraint == "frozen":
        return f"keeping what cannot be traded ({listed(tickers[limits.frozen])})"
    if constraint == "leaving":
        return f"selling what left the universe ({listed(tickers[limits.leaving])})"
    if constraint == "max_trade":
        return f"max_volume_share = {case.book.terms.max_volume_share:g}"
    if hasattr(limits, constraint):
        return f"{constraint} = {getattr(limits, constraint):g}"
    return constraint
