"""The efficient frontier, from the least VaR to the largest mean.

The mean-VaR optimum at tolerance tau also solves the quadratic programme

    minimise w' Sigma w / 2 - a m(w)        where a = (2 tau + 1) sigma(w) / k

because the two have the same first-order conditions. From one appetite `a` to the next only the
linear term changes, so cvxpy compiles the problem once and Clarabel is handed that term alone.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise
from math import hypot, sqrt

import clarabel
import cvxpy as cp
import numpy as np
from cvxpy.atoms.quad_form import quad_form
from scipy import sparse

from riskmath.arrays import Floats
from riskmath.portfolios.problem import Allocation, Problem, SolverError
from riskmath.portfolios.programme import Programme

ACCURACY = 1e-6
MAX_STEPS = 40


def efficient_frontier(problem: Problem, points: int = 50) -> list[Allocation]:
    """Portfolios spread evenly along the frontier, by rising VaR and up to any VaR ceiling.

    There are fewer than `points` where the constraints leave little or nothing to choose.
    """
    path = _Path(problem)
    ceiling = problem.constraints.max_var or np.inf
    appetites, found = path.outline(ceiling)
    first, last = found[0], found[-1]
    width = max(min(last.var, ceiling) - first.var, ACCURACY * path.unit)
    height = max(last.mean - first.mean, ACCURACY * path.unit)

    def gap(left: Allocation, right: Allocation) -> float:
        if left.var > ceiling:
            return 0.0
        return hypot((right.var - left.var) / width, (right.mean - left.mean) / height)

    gaps = [gap(left, right) for left, right in pairwise(found)]
    for _ in range(3 * points):
        if not any(gaps) or sum(point.var <= ceiling for point in found) >= points:
            break
        widest = gaps.index(max(gaps))
        appetite = sqrt(appetites[widest] * appetites[widest + 1])
        point = path.at(appetite)
        gaps[widest : widest + 1] = gap(found[widest], point), gap(point, found[widest + 1])
        appetites.insert(widest + 1, appetite)
        found.insert(widest + 1, point)
    allowed = [point for point in found if point.var <= ceiling] or [first]
    kept = np.linspace(0, len(allowed) - 1, min(points, len(allowed))).round().astype(int)
    return [allowed[index] for index in kept]


class _Path:
    """The quadratic programme's answer at any appetite."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._programme = programme = Programme(problem)
        self.unit = programme.unit
        covariance = problem.deviation.covariance / self.unit**2
        variance = quad_form(programme.apart, covariance, assume_PSD=True)
        stated = cp.Problem(
            cp.Minimize(variance / 2 - programme.mean), programme.constraints(programme.limits)
        )
        # cvxpy's standard form: minimise x'Px / 2 + c'x, with b - Ax in a product of cones.
        self._form = form = stated.get_problem_data(cp.CLARABEL)[0]
        start = form[cp.settings.PARAM_PROB].var_id_to_col[programme.apart.id]
        self._apart = slice(start, start + len(problem.mean))
        self._solver = self._solver_with(sparse.triu(form["P"], format="csc"))

    def _solver_with(self, quadratic: sparse.csc_array) -> clarabel.DefaultSolver:
        form, sizes = self._form, self._form["dims"]
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        settings.presolve_enable = False  # A presolved problem cannot be updated.
        settings.iterative_refinement_enable = False
        cones = [clarabel.ZeroConeT(sizes.zero), clarabel.NonnegativeConeT(sizes.nonneg)]
        cones += map(clarabel.SecondOrderConeT, sizes.soc)
        return clarabel.DefaultSolver(quadratic, form["c"], form["A"], form["b"], cones, settings)

    def _weights(self, solver: clarabel.DefaultSolver) -> Floats:
        answer = solver.solve()
        if str(answer.status) not in ("Solved", "AlmostSolved"):
            raise SolverError(f"Clarabel stopped on the frontier: {answer.status}")
        return self._programme.weights_at(np.array(answer.x[self._apart]))

    def at(self, appetite: float) -> Allocation:
        self._solver.update(q=appetite * self._form["c"])
        point = self._problem.evaluate(self._weights(self._solver), 0.0)
        return replace(point, tolerance=max((appetite / self._least_appetite(point) - 1) / 2, 0.0))

    def outline(self, ceiling: float) -> tuple[list[float], list[Allocation]]:
        """Appetites that rise fourfold, from the least VaR to the largest mean or the ceiling."""
        # At tau = 0 the appetite is sigma / k, and sigma hardly moves with it: iterate.
        appetite = 0.0
        for _ in range(MAX_STEPS):
            point = self.at(appetite)
            appetite, before = self._least_appetite(point), appetite
            if abs(appetite - before) <= 1e-4 * appetite:
                break
        appetites, found = [appetite], [replace(point, tolerance=0.0)]
        top = self._largest_mean()
        near_top = top - max(1e-3 * (top - point.mean), ACCURACY * self.unit)
        while found[-1].mean < near_top and found[-1].var <= ceiling and len(found) < MAX_STEPS:
            appetites.append(4 * appetites[-1])
            found.append(self.at(appetites[-1]))
        return appetites, found

    def _least_appetite(self, point: Allocation) -> float:
        return max(point.sigma / self.unit, ACCURACY) / self._problem.quantile

    def _largest_mean(self) -> float:
        linear = self._solver_with(sparse.csc_array(self._form["P"].shape))
        return self._problem.evaluate(self._weights(linear), np.inf).mean
