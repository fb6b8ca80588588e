"""The optimal weights of a problem.

mean-VaR                   maximise (2 tau + 1) m(w) - k sigma(w)
least expected shortfall   minimise a + mean(max(loss_s(w) - a, 0)) / p - m(w)     over w and a

The second is Rockafellar and Uryasev's, in "Optimization of conditional value-at-risk".
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import cvxpy as cp
import numpy as np
from cvxpy.atoms.elementwise.maximum import maximum

from riskmath.arrays import Floats
from riskmath.portfolios.problem import Allocation, InfeasibleError, Problem
from riskmath.portfolios.programme import Programme

MAX_RATIO_STEPS = 30


class Optimiser:
    """One second-order cone programme, compiled once and solved at any tolerance.

    Each method raises InfeasibleError where the constraints cannot all hold.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._programme = programme = Programme(problem)
        sigma = cp.Variable()
        programme.basics.append(programme.sigma(problem.deviation) <= sigma)
        var = problem.quantile * sigma - programme.mean
        if problem.constraints.max_var is not None:
            programme.limits["max_var"] = [var <= problem.constraints.max_var / programme.unit]
        # The objective over 2 tau + 1, which keeps it near 1 for any tolerance up to infinity.
        self._aversion = cp.Parameter(nonneg=True)
        self._stated = cp.Problem(
            cp.Maximize(programme.mean - self._aversion * problem.quantile * sigma),
            programme.constraints(programme.limits),
        )

    def at_tolerance(self, tolerance: float) -> Allocation:
        self._aversion.value = 1 / (2 * tolerance + 1)
        return self._problem.evaluate(self._solved(self._stated), tolerance)

    def best_ratio(self, frontier: Sequence[Allocation] = ()) -> Allocation:
        """The largest mean / VaR, by Dinkelbach's iteration: at that point 2 tau = VaR / mean.

        The iteration starts from the best point of `frontier`, which only saves time.
        """
        points = frontier or (self.at_tolerance(0.0), self.at_tolerance(np.inf))
        if points[0].var <= 0:
            return self._least_var("the least VaR is not a loss")
        best = max(points, key=lambda point: point.mean / point.var)
        for _ in range(MAX_RATIO_STEPS):
            if best.mean <= 0:
                return self._least_var("no allowed portfolio has a positive mean after costs")
            best = self.at_tolerance(best.var / (2 * best.mean))
            if abs(2 * best.tolerance * best.mean / best.var - 1) < 1e-5:
                break
        return best

    def least_shortfall(self, scenarios: Floats, probabilities: Floats) -> Allocation:
        """`scenarios` are returns, scenarios by stocks, around a mean of zero."""
        programme, threshold = self._programme, cp.Variable()
        losses = cp.Constant(-scenarios / programme.unit) @ programme.weights
        beyond = probabilities @ maximum(losses - threshold, 0)
        shortfall = threshold + beyond / (1 - self._problem.confidence)
        stated = cp.Problem(
            cp.Minimize(shortfall - programme.mean), programme.constraints(programme.limits)
        )
        return self._problem.evaluate(self._solved(stated), 0.0)

    def _least_var(self, why: str) -> Allocation:
        return replace(self.at_tolerance(0.0), note=f"{why}, so minimum VaR was taken")

    def _solved(self, stated: cp.Problem) -> Floats:
        weights = self._programme.solve(stated)
        if weights is None:
            raise InfeasibleError(self._programme.conflict(self._programme.limits))
        return weights
