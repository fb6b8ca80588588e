"""A mean-VaR problem in cvxpy's terms, stated once for the optimiser and the frontier."""

from __future__ import annotations

import warnings
from collections.abc import Iterable

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.sum import Sum
from cvxpy.atoms.elementwise.maximum import maximum
from cvxpy.atoms.pnorm import Pnorm

from riskmath.arrays import Floats
from riskmath.portfolios.problem import Problem, SolverError


def _attempt(aim: float, enough: float, step: float) -> dict[str, float]:
    """Where Clarabel stalls short of `aim`, it gives its last step if that is near `enough`."""
    measures = ("gap_abs", "gap_rel", "feas")
    aims = {f"tol_{measure}": aim for measure in measures}
    reduced = {f"reduced_tol_{measure}": enough for measure in measures}
    return aims | reduced | {"max_step_fraction": step}


# Near the optimum the objective is flat, so five digits of a weight need ten of the objective, and
# shorter steps than usual.
ATTEMPTS = _attempt(1e-11, 1e-7, step=0.9), _attempt(1e-7, 1e-6, step=0.99)
DUST = 1e-7


class Programme:
    """Means and deviations are in units of a typical stock's deviation, whatever the input's."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.unit = float(np.sqrt(np.diag(problem.covariance).mean())) or 1.0
        self.covariance = problem.covariance / self.unit**2
        self.weights = cp.Variable(len(problem.mean))
        self.basics = [self.weights >= 0, Sum(self.weights) == 1]
        self.sold = self._weight_sold()
        # Fully invested, so the weight bought is the weight sold plus the cash held.
        bought = self.sold + 1 - problem.held.sum()
        cost = problem.buy_cost * bought + problem.sell_cost * self.sold
        self.mean = (problem.mean @ self.weights - cost) / self.unit
        self.limits = self._linear_limits()

    def _weight_sold(self) -> cp.Expression:
        owned = np.flatnonzero(self.problem.held > 0)
        if not len(owned):
            return cp.Constant(0.0)
        return Sum(maximum(self.problem.held[owned] - self.weights[owned], 0))

    def _linear_limits(self) -> dict[str, list[cp.Constraint]]:
        weights, held, wanted = self.weights, self.problem.held, self.problem.constraints
        nobody = np.zeros(len(held), dtype=bool)
        frozen = nobody if wanted.frozen is None else wanted.frozen
        leaving = (nobody if wanted.leaving is None else wanted.leaving) & ~frozen
        max_trade = np.ones(len(held)) if wanted.max_trade is None else wanted.max_trade
        limits: dict[str, list[cp.Constraint]] = {}
        if frozen.any():
            limits["frozen"] = [weights[frozen] == held[frozen]]
        if leaving.any():
            limits["leaving"] = [weights[leaving] <= np.maximum(held - max_trade, 0)[leaving]]
        if wanted.max_weight is not None and (capped := ~frozen & ~leaving).any():
            limits["max_weight"] = [weights[capped] <= wanted.max_weight]
        if wanted.max_sector_weight is not None and len(members := wanted.sector_members()):
            caps = np.maximum(wanted.max_sector_weight, members @ (held * frozen))
            limits["max_sector_weight"] = [cp.Constant(members) @ weights <= caps]
        if wanted.max_turnover is not None and held.any():
            limits["max_turnover"] = [self.sold <= wanted.max_turnover]
        if (thin := max_trade < 1).any():
            trade = weights[thin] - held[thin]
            limits["max_trade"] = [trade <= max_trade[thin], trade >= -max_trade[thin]]
        return limits

    def constraints(self, names: Iterable[str]) -> list[cp.Constraint]:
        return self.basics + [each for name in names for each in self.limits[name]]

    def sigma(self) -> cp.Expression:
        """sqrt(w' Sigma w) as the length of a vector. Sigma may be singular."""
        try:
            root = np.linalg.cholesky(self.covariance)
        except np.linalg.LinAlgError:
            variances, directions = np.linalg.eigh(self.covariance)
            root = directions * np.sqrt(np.maximum(variances, 0))
        return Pnorm(root.T @ self.weights, p=2)

    def solve(self, stated: cp.Problem) -> Floats | None:
        """The optimal weights, or None if no weights meet the constraints."""
        for tolerances in ATTEMPTS:
            try:
                with warnings.catch_warnings():
                    warnings.filterwarnings("ignore", "Solution may be inaccurate")
                    stated.solve(solver=cp.CLARABEL, warm_start=False, **tolerances)
            except cp.SolverError:
                continue
            if stated.status in (cp.INFEASIBLE, cp.INFEASIBLE_INACCURATE):
                return None
            if stated.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
                return without_dust(np.asarray(self.weights.value))
        raise SolverError("Clarabel could not solve the mean-VaR problem")


def without_dust(weights: Floats) -> Floats:
    """Solvers approach a bound of zero without reaching it."""
    kept = np.where(weights > DUST, weights, 0.0)
    return np.asarray(kept / kept.sum())
