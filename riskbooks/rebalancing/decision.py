"""One rebalance: from the holdings at a close to weights, lots and orders, and their record."""

from contextlib import suppress
from datetime import date

import numpy as np

from riskbooks.book import Book
from riskbooks.market import Market
from riskbooks.rebalancing.moments import Estimator, Moments
from riskbooks.rebalancing.records import Order, Records
from riskbooks.rebalancing.solving import Solution, solve
from riskbooks.rebalancing.statement import Case, costs_of, in_words, state
from riskbooks.rebalancing.universe import FEWEST_RETURNS, choose_universe
from riskmath.portfolios.frontier import efficient_frontier
from riskmath.portfolios.lots import Fees, paid
from riskmath.portfolios.problem import Allocation, InfeasibleError, Problem, SolverError
from schemas.settings.portfolios import Portfolio


class Rebalancer:
    """Decides one portfolio's rebalances from `first_day` on, and writes each into `rows`.

    `universe` is the one of its last rebalance, whose stocks are slow to leave it.
    """

    def __init__(
        self,
        market: Market,
        portfolio: Portfolio,
        first_day: int,
        rows: Records,
        universe: list[str],
    ) -> None:
        self._market, self._rows = market, rows
        self._estimator, self._universe = Estimator(market, portfolio, first_day), universe

    def rebalance(self, book: Book) -> list[Order] | None:
        """Return the orders for a book of one portfolio, or None if no weights could be chosen."""
        book, day = book.settled(), book.day
        members = [*book.positions["ticker"], *self._universe]
        case = Case.of(book, *choose_universe(self._market, book.terms, day, members))
        if not case.universe:
            case.notes.append(
                f"no stock of the universe traded that day and has {FEWEST_RETURNS} returns"
            )
            self._record_outcome(case)
            return None
        self._universe = case.universe
        moments = self._estimator.moments(case.tickers, day)
        case.notes.extend(moments.notes)
        problem, fees = state(case, moments), costs_of(book).fees(case.stocks)
        self._record_inputs(case, problem, moments)
        try:
            solution = solve(case, problem, moments, fees)
        except (InfeasibleError, SolverError) as error:
            case.notes.insert(0, _why_not(case, problem, error))
            self._record_outcome(case, moments)
            return None
        case.notes.extend(filter(None, [solution.allocation.note, *solution.notes]))
        self._record_frontier(case, solution)
        orders = self._record_orders(case, solution, fees)
        self._record_outcome(case, moments, solution.allocation)
        return orders

    def _as_of(self, case: Case) -> date:
        return self._market.days[case.book.day]

    def _record_orders(self, case: Case, solution: Solution, fees: Fees) -> list[Order]:
        weights, trades, lot = solution.allocation.weights, solution.trades, self._market.rules.lot
        tickers, prices = np.array(case.tickers), case.column("price")
        held = solution.problem.held * case.value / (prices * lot)
        lots = np.floor(held + 1e-3).astype(np.int64) + trades
        if not lots.any():
            case.notes.append("the cash buys no whole lot within the limits; raise capital_idr")
        kept, traded = (weights > 0) | (lots > 0), trades != 0
        self._rows.extend(
            "weights",
            self._as_of(case),
            ticker=tickers[kept],
            weight=weights[kept],
            lots=lots[kept],
        )
        self._rows.extend(
            "orders",
            self._as_of(case),
            ticker=tickers[traded],
            side=np.where(trades[traded] > 0, "buy", "sell"),
            lots=np.abs(trades[traded]),
            shares=trades[traded] * lot,
            price_idr=prices[traded],
            fee_idr=fees.charges(trades, prices * lot)[traded],
            **costs_of(case.book).market_parts(
                case.stocks[traded], paid(trades, prices * lot)[traded]
            ),
        )
        return [
            Order(case.tickers[at], int(trades[at]) * lot, float(prices[at]))
            for at in np.flatnonzero(traded)
        ]

    def _record_inputs(self, case: Case, problem: Problem, moments: Moments) -> None:
        limits = problem.constraints
        assert limits.frozen is not None and limits.leaving is not None
        assert limits.sectors is not None
        self._rows.extend(
            "inputs",
            self._as_of(case),
            ticker=case.tickers,
            role=np.select([limits.frozen, limits.leaving], ["frozen", "leaving"], "universe"),
            sector=limits.sectors.tolist(),
            price_idr=case.column("price"),
            average_volume=case.column("average_volume"),
            held_weight=problem.held,
            mean=moments.mean,
            sigma=np.sqrt(np.diag(problem.covariance)),
            covariances=problem.covariance,
        )

    def _record_frontier(self, case: Case, solution: Solution) -> None:
        chosen, others = solution.allocation, []
        with suppress(SolverError):
            others = efficient_frontier(solution.problem)
        distinct = [
            point for point in others if np.abs(point.weights - chosen.weights).max() > 1e-4
        ]
        points = sorted([chosen, *distinct], key=lambda point: point.tolerance)
        for number, point in enumerate(points, start=1):
            self._rows.add(
                "frontiers",
                self._as_of(case),
                point=number,
                chosen=point is chosen,
                **_figures(point),
            )
        if not others:
            case.notes.append(
                "the frontier could not be traced, so only the chosen point is stored"
            )

    def _record_outcome(
        self, case: Case, moments: Moments | None = None, chosen: Allocation | None = None
    ) -> None:
        self._rows.add(
            "rebalances",
            self._as_of(case),
            status="infeasible" if chosen is None else "fallback" if case.notes else "ok",
            notes="; ".join(case.notes) or None,
            value_idr=round(case.value),
            stocks=len(case.universe),
            covariance=moments and moments.method,
            shrinkage=moments and moments.shrinkage,
            settings=case.book.terms.model_dump_json(),
            **(_figures(chosen) if chosen else {}),
        )


def _why_not(case: Case, problem: Problem, error: InfeasibleError | SolverError) -> str:
    if isinstance(error, SolverError):
        return str(error)
    conflict = " and ".join(in_words(case, problem, name) for name in error.names)
    return f"no fully invested portfolio of {len(case.universe)} stocks meets {conflict}"


def _figures(point: Allocation) -> dict[str, float]:
    return {name: getattr(point, name) for name in ("tolerance", "mean", "sigma", "var")}
