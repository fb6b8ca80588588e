"""The problem that the optimiser is given, before the limits of a mandate."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from riskmath.arrays import Flags, Floats, Integers
from riskmath.portfolios.constraints import Constraints
from riskmath.portfolios.problem import Problem
from riskreports.formats import listed
from tasks.portfolios.mandates.holdings import Holdings
from tasks.portfolios.mandates.tracking import TrackingLimit
from tasks.portfolios.rebalancing.costs import cost_rates
from tasks.portfolios.rebalancing.moments import HOLDING_DAYS, Moments

USUAL_MAX_WEIGHT = 0.10


@dataclass(frozen=True)
class Case:
    """What is known of one rebalance. Its arrays have a column for each of `tickers`.

    Those are the universe and the stocks held, and the `chosen` rows of `holdings`. Short positions
    and what is no stock stay as they are. `cash` is what may be spent.
    """

    holdings: Holdings
    universe: list[str]
    tickers: list[str]
    chosen: Flags
    cash: int
    notes: list[str]

    @classmethod
    def of(cls, holdings: Holdings, cash: int, universe: list[str], notes: list[str]) -> "Case":
        holdings = holdings.including(universe)
        amount = holdings.positions.amount
        chosen = (holdings.stock >= 0) & (amount >= 0)
        tickers = holdings.rows["ticker"].filter(pl.Series(chosen)).to_list()
        if staying := set(holdings.rows["ticker"]) - set(tickers):
            notes.append(f"short or not on the exchange, so kept: {listed(staying)}")
        spendable = max(cash + int(amount[amount < 0].sum()), 0)  # A short sale's cash is owed.
        return cls(holdings, sorted({*universe} - staying), tickers, chosen, spendable, notes)

    @property
    def value(self) -> float:
        return float(self.holdings.positions.value[0])

    @property
    def stocks(self) -> Integers:
        """The panel's columns."""
        return self.holdings.stock[self.chosen]

    def column(self, field: str) -> Floats:
        return self.holdings.panel.columns(field, self.tickers, self.holdings.day)


def state(case: Case, moments: Moments) -> Problem:
    holdings = case.holdings
    panel, portfolio = holdings.panel, holdings.settings
    held = holdings.positions.amount[case.chosen] / case.value
    mean, relative = moments.mean, None
    if portfolio.objective == "relative_var":
        mean, relative = mean - moments.implied, TrackingLimit(holdings, 0).deviation(case.chosen)
    rates = cost_rates(panel, portfolio, holdings.day, case.stocks, case.value)
    buy, sell, impact = rates / HOLDING_DAYS[portfolio.schedule]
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
    holdings, tickers = case.holdings, np.array(case.tickers)
    portfolio = holdings.settings
    frozen = case.column("traded") == 0
    if frozen.any():
        case.notes.append(f"not traded, so kept: {listed(tickers[frozen])}")
    sectors = holdings.panel.fact("sector")[holdings.day, case.stocks]
    if portfolio.max_sector_weight is not None:
        sectorless = [ticker for ticker, sector in zip(tickers, sectors, strict=True) if not sector]
        _note_unbound(case, "max_sector_weight", "sector in the listings", sectorless)
    max_trade = None
    if portfolio.max_volume_share is not None:
        volume = case.column("average_volume")
        _note_unbound(case, "max_volume_share", "volume", list(tickers[np.isnan(volume) & ~frozen]))
        most = portfolio.max_volume_share * volume * case.column("price")
        max_trade = np.fmin(most / case.value, 1.0)
    invested = float(held.sum() + (case.cash + holdings.books["receivable_idr"][0]) / case.value)
    invested = round(invested, 12)
    usual = max(USUAL_MAX_WEIGHT * max(invested, 1), 2 * invested / len(case.universe))
    return Constraints(
        max_weight=portfolio.max_weight or usual,
        max_sector_weight=portfolio.max_sector_weight,
        max_turnover=portfolio.max_turnover,
        max_var=portfolio.max_var,
        max_trade=max_trade,
        sectors=sectors,
        frozen=frozen,
        leaving=~np.isin(tickers, case.universe) & ~frozen,
        invested=invested,
    )


def _note_unbound(case: Case, limit: str, lacking: str, tickers: list[str]) -> None:
    if tickers:
        case.notes.append(f"{limit} does not bind stocks with no {lacking}: {listed(tickers)}")


def in_words(case: Case, problem: Problem, constraint: str) -> str:
    """A constraint of the optimiser, as the settings know it."""
    tickers, limits = np.array(case.tickers), problem.constraints
    if constraint == "frozen":
        return f"keeping what did not trade ({listed(tickers[limits.frozen])})"
    if constraint == "leaving":
        return f"selling what left the universe ({listed(tickers[limits.leaving])})"
    if constraint == "max_trade":
        return f"max_volume_share = {case.holdings.settings.max_volume_share:g}"
    if hasattr(limits, constraint):
        return f"{constraint} = {getattr(limits, constraint):g}"
    return constraint
