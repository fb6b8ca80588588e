"""Long-only mean-VaR portfolios.

    maximise (2 tau + 1) m(w) - k sqrt(w' Sigma w)        subject to sum(w) = 1, w >= 0

`m(w)` is the mean net of trading costs, `k` the normal quantile of the confidence and `tau` the
risk tolerance. With VaR = k sigma - m this is 2 tau m - VaR, so `tau = 0` gives the least VaR.
"""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import replace

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike

from riskmath.arrays import Floats
from riskmath.portfolios.problem import Allocation, InfeasibleError, Problem
from riskmath.portfolios.programme import Programme

MAX_RATIO_STEPS = 30


def mean_var_weights(
    mu: ArrayLike, cov: ArrayLike, tolerance: float, confidence: float = 0.95
) -> Floats:
    """Long-only weights that maximise `2 * tolerance * mean - VaR`, and sum to 1.

    `mu` and `cov` are the assets' means and covariance over one period, on any one scale. A
    tolerance of 0 gives the least VaR. Warns if every mean is negative or `cov` is singular.
    """
    mean, covariance = np.asarray(mu, dtype=float), np.asarray(cov, dtype=float)
    _check_arguments(mean, covariance, tolerance, confidence)
    variances = np.linalg.eigvalsh(covariance)
    if variances[0] < -1e-6 * abs(variances[-1]):
        raise ValueError(f"cov is not a covariance: it has the eigenvalue {variances[0]:.3g}")
    if variances[0] <= 1e-12 * variances[-1]:
        warnings.warn(
            "cov is singular: the weights are optimal for it, but other weights may be too, and "
            "it understates the risk if it comes from fewer days than assets",
            stacklevel=2,
        )
    if (mean < 0).all():
        warnings.warn("every mean is negative: these weights only limit the loss", stacklevel=2)
    problem = Problem(mean, covariance, np.zeros(len(mean)), confidence)
    return Optimiser(problem).at_tolerance(tolerance).weights


def _check_arguments(mean: Floats, covariance: Floats, tolerance: float, confidence: float) -> None:
    if mean.ndim != 1 or not len(mean) or covariance.shape != (len(mean), len(mean)):
        raise ValueError(
            f"mu needs the shape (n,) and cov (n, n), not {mean.shape} and {covariance.shape}"
        )
    for name, values in (("mu", mean), ("cov", covariance)):
        if len(positions := np.argwhere(~np.isfinite(values))):
            raise ValueError(f"{name}{positions[0].tolist()} is {values[tuple(positions[0])]}")
    if np.abs(covariance - covariance.T).max() > 1e-6 * np.abs(covariance).max():
        raise ValueError("cov is not symmetric")
    if not 0 <= tolerance < np.inf:
        raise ValueError(f"tolerance must be finite and 0 or more, not {tolerance}")
    if not 0.5 < confidence < 1:
        raise ValueError(f"confidence must lie between 0.5 and 1, such as 0.95, not {confidence}")


class Optimiser:
    """One second-order cone programme, compiled once and solved at any tolerance."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._programme = programme = Programme(problem)
        sigma = cp.Variable()
        programme.basics.append(programme.sigma() <= sigma)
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
        """Raises InfeasibleError where the constraints cannot all hold."""
        self._aversion.value = 1 / (2 * tolerance + 1)
        weights = self._programme.solve(self._stated)
        if weights is None:
            raise InfeasibleError(self._conflict())
        return self._problem.evaluate(weights, tolerance)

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

    def _least_var(self, why: str) -> Allocation:
        return replace(self.at_tolerance(0.0), note=f"{why}, so minimum VaR was taken")

    def _conflict(self) -> tuple[str, ...]:
        """Drop each constraint in turn, for good if the others still cannot all hold."""
        programme = self._programme
        names = list(programme.limits)
        for name in programme.limits:
            others = [other for other in names if other != name]
            if programme.solve(cp.Problem(cp.Minimize(0), programme.constraints(others))) is None:
                names = others
        return tuple(names)
