"""Weights and whole lots that keep every limit.

The optimiser sees a limit as a convex constraint on weights, which fees and whole lots can still
overstep. So the orders are judged by the check that `what-if` uses, and while a limit is exceeded
they are chosen again with a wider margin under it. Orders that break a limit are never given.
"""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from riskbooks.book import Book
from riskbooks.limits.checks import check, limits_of
from riskbooks.limits.limit import Limit
from riskbooks.rebalancing.moments import Moments
from riskbooks.rebalancing.statement import Case, costs_of
from riskmath.arrays import Integers
from riskmath.portfolios.constraints import Cap, Ceiling
from riskmath.portfolios.lots import Fees, trades_in_lots
from riskmath.portfolios.optimiser import Optimiser
from riskmath.portfolios.problem import Allocation, InfeasibleError, Problem
from riskmath.portfolios.reach import within_reach

MARGINS = (0.003, 0.01, 0.02, 0.05, 0.1, 0.25)
"""How far under a limit's bound the optimiser aims, as a share of it, after each miss."""
NOTABLE_CASH = 0.01


@dataclass(frozen=True)
class Solution:
    """`problem` has the limits as they were given to the optimiser. `trades` are lots."""

    problem: Problem
    allocation: Allocation
    trades: Integers
    notes: tuple[str, ...] = ()


def solve(case: Case, problem: Problem, moments: Moments, fees: Fees) -> Solution:
    """Raises InfeasibleError where the constraints cannot all hold."""
    portfolio = case.book.terms
    if not (portfolio.obey_limits and portfolio.limits.are_set):
        solution = _solved(case, within_reach(problem), moments, fees)
        return replace(solution, notes=_cash_left(problem, solution))
    misses: Counter[str] = Counter()
    tried: list[tuple[Solution, pl.DataFrame]] = []
    after = case.book
    while len(tried) < len(MARGINS):
        mandate = {**problem.constraints.mandate, **_mandate(case, after, misses)}
        wanted = replace(problem, constraints=replace(problem.constraints, mandate=mandate))
        solution = _solved(case, within_reach(wanted), moments, fees)
        trades = costs_of(case.book).postings(case.book.names[0], case.tickers, solution.trades)
        after = case.book.after(trades)
        checks = check(after, with_cures=False)
        tried.append((solution, checks))
        given = solution.problem.constraints.mandate
        beyond_reach = [name for name in mandate if (given[name].most > mandate[name].most).any()]
        missed = checks.filter("exceeded").filter(
            pl.col("by_trade") | ~_NAME.is_in([*beyond_reach, "limits.drawdown"])
        )
        if missed.is_empty():
            break
        misses.update(set(missed.select(_NAME).to_series()))
    solution, checks = min(tried, key=lambda t: (t[1]["by_trade"].any(), t[1]["exceeded"].sum()))
    if broken := _names(checks, "by_trade"):
        raise InfeasibleError(tuple(f"{name} in whole lots" for name in broken))
    return replace(solution, notes=_remarks(problem, solution, checks))


_NAME = pl.format("limits.{}", "rule") + pl.when(rule="sellable").then(
    " in " + pl.col("subject")
).otherwise(pl.lit(""))


def _mandate(case: Case, after: Book, misses: Counter[str]) -> dict[str, Cap | Ceiling]:
    """Return the limits as constraints, at the latest orders and at the value before their fees."""
    portfolios = after.portfolios.with_columns(value_idr="before_idr")
    mandate = {}
    for rule, limit in limits_of(after.but(portfolios=portfolios)):
        if isinstance(limit, Limit):
            name = f"limits.{rule}" + (f" in {limit.subjects[0]}" if rule == "sellable" else "")
            aim = limit.bound * (1 - MARGINS[misses[name]])
            if (constraint := limit.constraint(case.chosen, aim)) is not None:
                mandate[name] = constraint
    return mandate


def _solved(case: Case, problem: Problem, moments: Moments, fees: Fees) -> Solution:
    portfolio, optimiser = case.book.terms, Optimiser(problem)
    if portfolio.objective == "min_es":
        best = optimiser.least_shortfall(*moments.held_scenarios())
    elif portfolio.objective == "best_ratio" and portfolio.tolerance is None:
        best = optimiser.best_ratio()
    else:
        best = optimiser.at_tolerance(portfolio.tolerance or 0.0)
    lot_price = case.column("price") * case.book.market.rules.lot
    trades = trades_in_lots(problem, best.weights, lot_price, case.value, case.cash, fees)
    return Solution(problem, best, trades)


def _names(checks: pl.DataFrame, condition: str | pl.Expr) -> list[str]:
    return sorted(set(checks.filter(condition).select(_NAME).to_series()))


def _cash_left(problem: Problem, solution: Solution) -> tuple[str, ...]:
    cash = problem.constraints.invested - np.sum(solution.allocation.weights)
    cause = (
        "the limits" if not problem.constraints.mandate else "the limits and the stocks' volumes"
    )
    return (f"{cause} leave {cash:.1%} in cash",) if cash > NOTABLE_CASH else ()


def _remarks(problem: Problem, solution: Solution, checks: pl.DataFrame) -> tuple[str, ...]:
    remarks = list(_cash_left(problem, solution))
    if standing := _names(checks, "exceeded"):
        remarks.append(f"no orders can meet {' and '.join(standing)}")
    if unknown := _names(checks, pl.col("figure").is_null()):
        remarks.append(f"the data to check {' and '.join(unknown)} is lacking")
    return tuple(remarks)
