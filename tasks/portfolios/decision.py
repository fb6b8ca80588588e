"""One rebalance: from the book at a close to weights, lots and orders."""

from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from riskmath.arrays import Floats
from riskmath.portfolios.constraints import Constraints
from riskmath.portfolios.frontier import efficient_frontier
from riskmath.portfolios.lots import trades_in_lots
from riskmath.portfolios.optimiser import Optimiser
from riskmath.portfolios.problem import (
    Allocation,
    InfeasibleError,
    Problem,
    SolverError,
)
from schemas.settings import Settings
from schemas.settings.portfolios import Portfolio
from tasks.portfolios.book import Book, Order, fees_of
from tasks.portfolios.moments import HOLDING_DAYS, Estimator, Moments
from tasks.portfolios.panel import Panel
from tasks.portfolios.store import Rows
from tasks.portfolios.universe import FEWEST_RETURNS, choose_universe, listed

USUAL_MAX_WEIGHT = 0.10


@dataclass
class Case:
    """What is known of one rebalance. Its arrays have a column for each of `tickers`."""

    day: int
    universe: list[str]
    tickers: list[str]
    notes: list[str] = field(default_factory=list)


class Rebalancer:
    """Decides one portfolio's rebalances from `first_day` on, and writes each into `rows`."""

    def __init__(
        self, panel: Panel, settings: Settings, portfolio: Portfolio, first_day: int, rows: Rows
    ) -> None:
        self._panel = panel
        self._portfolio = portfolio
        self._rows = rows
        self._estimator = Estimator(panel, settings, portfolio, first_day)
        listings = panel.warehouse.frame("SELECT ticker, sector FROM listings")
        self._sectors: dict[str, str | None] = dict(listings.iter_rows())

    def decide(self, book: Book, day: int) -> list[Order] | None:
        """The orders, or None where no weights could be chosen."""
        self._book = book
        universe, notes = choose_universe(self._panel, self._portfolio, day)
        case = Case(day, universe, sorted({*universe, *self._book.shares}), notes)
        if not universe:
            case.notes.append(
                f"no stock of the universe traded that day and has {FEWEST_RETURNS} returns"
            )
            self._record_outcome(case)
            return None
        moments = self._estimator.moments(case.tickers, day)
        case.notes += moments.notes
        problem = self._state(case, moments)
        self._record_inputs(case, problem)
        frontier: list[Allocation] = []
        with suppress(SolverError):  # The optimiser names the cause, or does without.
            frontier = efficient_frontier(problem)
        chosen = self._solve(case, problem, frontier)
        orders = None
        if chosen is not None:
            self._record_frontier(case, frontier, chosen)
            orders = self._order(case, problem, chosen.weights)
        self._record_outcome(case, moments, chosen)
        return orders

    def _state(self, case: Case, moments: Moments) -> Problem:
        book, portfolio, tickers, day = self._book, self._portfolio, case.tickers, case.day
        one_share = self._panel.columns("price", tickers, day) / max(book.value, 1)
        held = np.array([book.shares.get(ticker, 0) for ticker in tickers]) * one_share
        frozen = self._panel.columns("traded", tickers, day) == 0
        if frozen.any():
            case.notes.append(f"not traded, so kept: {listed(np.array(tickers)[frozen])}")
        sectors = np.array([self._sectors.get(ticker) for ticker in tickers], dtype=object)
        if portfolio.max_sector_weight is not None:
            sectorless = [ticker for ticker in tickers if self._sectors.get(ticker) is None]
            self._note_unbound(case, "max_sector_weight", "sector in the listings", sectorless)
        max_trade = None
        if portfolio.max_volume_share is not None:
            volume = self._panel.columns("average_volume", tickers, day)
            unknown = np.array(tickers)[np.isnan(volume) & ~frozen].tolist()
            self._note_unbound(case, "max_volume_share", "volume", unknown)
            max_trade = np.fmin(portfolio.max_volume_share * volume * one_share, 1.0)
        constraints = Constraints(
            max_weight=portfolio.max_weight or max(USUAL_MAX_WEIGHT, 2 / len(case.universe)),
            max_sector_weight=portfolio.max_sector_weight,
            max_turnover=portfolio.max_turnover,
            max_var=portfolio.max_var,
            max_trade=max_trade,
            sectors=sectors,
            frozen=frozen,
            leaving=~np.isin(tickers, case.universe) & ~frozen,
        )
        days = HOLDING_DAYS[portfolio.schedule]
        costs = portfolio.buy_fee / days, portfolio.sell_fee / days
        return Problem(
            moments.mean, moments.covariance, held, portfolio.confidence, constraints, *costs
        )

    @staticmethod
    def _note_unbound(case: Case, limit: str, lacking: str, tickers: list[str]) -> None:
        if tickers:
            case.notes.append(f"{limit} does not bind stocks with no {lacking}: {listed(tickers)}")

    def _solve(self, case: Case, problem: Problem, frontier: list[Allocation]) -> Allocation | None:
        portfolio, optimiser = self._portfolio, Optimiser(problem)
        try:
            if portfolio.tolerance is None and portfolio.objective == "best_ratio":
                chosen = optimiser.best_ratio(frontier)
            else:
                chosen = optimiser.at_tolerance(portfolio.tolerance or 0.0)
        except InfeasibleError as error:
            conflict = " and ".join(self._named(name, case, problem) for name in error.names)
            stocks = len(case.universe)
            case.notes.insert(0, f"no fully invested portfolio of {stocks} stocks meets {conflict}")
            return None
        except SolverError as error:
            case.notes.insert(0, str(error))
            return None
        case.notes += filter(None, [chosen.note])
        return chosen

    def _named(self, constraint: str, case: Case, problem: Problem) -> str:
        """A constraint of the optimiser, as the settings know it."""
        tickers, limits = np.array(case.tickers), problem.constraints
        if constraint == "frozen":
            return f"keeping what did not trade ({listed(tickers[limits.frozen])})"
        if constraint == "leaving":
            return f"selling what left the universe ({listed(tickers[limits.leaving])})"
        if constraint == "max_trade":
            return f"max_volume_share = {self._portfolio.max_volume_share:g}"
        return f"{constraint} = {getattr(limits, constraint):g}"

    def _order(self, case: Case, problem: Problem, weights: Floats) -> list[Order]:
        book, lot, fees = self._book, self._panel.rules.lot, fees_of(self._portfolio)
        prices = self._panel.columns("price", case.tickers, case.day)
        lots = np.array([book.shares.get(ticker, 0) // lot for ticker in case.tickers])
        trades = trades_in_lots(problem, weights, prices * lot, book.value, book.cash, fees)
        if not (lots + trades).any():
            case.notes.append("the cash buys no whole lot within the limits; raise capital_idr")
        kept = (weights > 0) | (lots + trades > 0)
        tickers, traded = np.array(case.tickers), trades != 0
        as_of = self._panel.days[case.day]
        self._rows.extend(
            "weights", as_of, ticker=tickers[kept], weight=weights[kept], lots=(lots + trades)[kept]
        )
        self._rows.extend(
            "orders",
            as_of,
            ticker=tickers[traded],
            side=np.where(trades[traded] > 0, "buy", "sell"),
            lots=np.abs(trades[traded]),
            shares=trades[traded] * lot,
            price_idr=prices[traded],
            fee_idr=fees.charges(trades, prices * lot)[traded],
        )
        return [
            Order(case.tickers[at], int(trades[at]) * lot, float(prices[at]))
            for at in np.flatnonzero(traded)
        ]

    def _record_inputs(self, case: Case, problem: Problem) -> None:
        limits = problem.constraints
        assert limits.frozen is not None and limits.leaving is not None
        self._rows.extend(
            "inputs",
            self._panel.days[case.day],
            ticker=case.tickers,
            role=np.select([limits.frozen, limits.leaving], ["frozen", "leaving"], "universe"),
            sector=[self._sectors.get(ticker) for ticker in case.tickers],
            price_idr=self._panel.columns("price", case.tickers, case.day),
            average_volume=self._panel.columns("average_volume", case.tickers, case.day),
            held_weight=problem.held,
            mean=problem.mean,
            sigma=np.sqrt(np.diag(problem.covariance)),
            covariances=problem.covariance,
        )

    def _record_frontier(self, case: Case, others: list[Allocation], chosen: Allocation) -> None:
        if not others:
            case.notes.append(
                "the frontier could not be traced, so only the chosen point is stored"
            )
        distinct = [
            point for point in others if np.abs(point.weights - chosen.weights).max() > 1e-4
        ]
        points = sorted([*distinct, chosen], key=lambda point: point.tolerance)
        for number, point in enumerate(points, start=1):
            self._rows.add(
                "frontiers",
                self._panel.days[case.day],
                point=number,
                chosen=point is chosen,
                **_figures(point),
            )

    def _record_outcome(
        self, case: Case, moments: Moments | None = None, chosen: Allocation | None = None
    ) -> None:
        self._rows.add(
            "rebalances",
            self._panel.days[case.day],
            status="infeasible" if chosen is None else "fallback" if case.notes else "ok",
            notes="; ".join(case.notes) or None,
            value_idr=self._book.value,
            stocks=len(case.universe),
            covariance=moments and moments.method,
            shrinkage=moments and moments.shrinkage,
            settings=self._portfolio.model_dump_json(),
            **(_figures(chosen) if chosen else {}),
        )


def _figures(point: Allocation) -> dict[str, float]:
    return {name: getattr(point, name) for name in ("tolerance", "mean", "sigma", "var")}
