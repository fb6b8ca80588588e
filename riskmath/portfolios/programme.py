"""A mean-VaR problem in cvxpy's terms, stated once for the optimiser and the frontier."""

from __future__ import annotations

import warnings
from collections.abc import Iterable

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.hstack import hstack
from cvxpy.atoms.affine.sum import Sum
from cvxpy.atoms.elementwise.abs import abs as absolute
from cvxpy.atoms.elementwise.maximum import maximum
from cvxpy.atoms.elementwise.power import power
from cvxpy.atoms.pnorm import Pnorm
from scipy import sparse

from riskmath.arrays import Floats
from riskmath.portfolios.constraints import Cap, Ceiling, Deviation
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
    """Means and deviations are in units of a typical stock's deviation, whatever the input's.

    The variable is `apart`, the weights less the centre from which risk is measured.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.unit = float(np.sqrt(np.diag(problem.covariance).mean())) or 1.0
        self.apart = cp.Variable(len(problem.mean))
        self.weights = self.apart + problem.deviation.centre
        self.basics = [self.weights >= 0, Sum(self.weights) == problem.constraints.invested]
        self._owned = owned = np.flatnonzero(problem.held > 0)
        self._sales = maximum(problem.held[owned] - self.weights[owned], 0) if len(owned) else None
        self.mean = (problem.mean @ self.weights - self._cost()) / self.unit
        self.limits = self._limits()

    def _cost(self) -> cp.Expression:
        """What is bought of a stock is its change in weight, plus what is sold of it."""
        problem, each = self.problem, np.ones(len(self.problem.mean))
        change = self.weights - problem.held
        cost: cp.Expression = (problem.buy_cost * each) @ change
        if self._sales is not None:
            cost += ((problem.buy_cost + problem.sell_cost) * each)[self._owned] @ self._sales
        if np.any(problem.impact):
            cost += (problem.impact * each) @ power(absolute(change), 1.5)
        return cost

    def _limits(self) -> dict[str, list[cp.Constraint]]:
        weights, held, wanted = self.weights, self.problem.held, self.problem.constraints
        nobody = np.zeros(len(held), dtype=bool)
        frozen = nobody if wanted.frozen is None else wanted.frozen
        leaving = (nobody if wanted.leaving is None else wanted.leaving) & ~frozen
        max_trade = np.ones(len(held)) if wanted.max_trade is None else wanted.max_trade
        limits: dict[str, list[cp.Constraint]] = {}
        if frozen.any():
            limits["frozen"] = [weights[frozen] == held[frozen]]
        if leaving.any():
            left = 0 * held if wanted.max_trade is None else np.maximum(held - max_trade, 0)
            limits["leaving"] = [weights[leaving] <= left[leaving]]
        for name, limit in wanted.by_name(held).items():
            if len(limit.most):
                figure, unit = self.figure(limit)
                limits[name] = [figure <= limit.most / unit]
        if wanted.max_turnover is not None and self._sales is not None:
            limits["max_turnover"] = [Sum(self._sales) <= wanted.max_turnover]
        if (thin := max_trade < 1).any():
            trade = weights[thin] - held[thin]
            limits["max_trade"] = [trade <= max_trade[thin], trade >= -max_trade[thin]]
        return limits

    def figure(self, limit: Cap | Ceiling) -> tuple[cp.Expression, float]:
        """The limit's figure, and the unit that it is in."""
        if isinstance(limit, Ceiling):
            return self.sigma(limit.deviation), self.unit
        stocks = np.flatnonzero(limit.subject >= 0)
        members = sparse.csr_array(
            (np.ones(len(stocks)), (limit.subject[stocks], stocks)),
            shape=(len(limit.most), len(limit.subject)),
        )
        counted = maximum(self.weights - limit.free, 0) if np.any(limit.free) else self.weights
        return cp.Constant(members) @ counted, 1.0

    def sigma(self, deviation: Deviation) -> cp.Expression:
        """The deviation as the length of a vector. Its covariance may be singular."""
        covariance = deviation.covariance / self.unit**2
        try:
            root = np.linalg.cholesky(covariance)
        except np.linalg.LinAlgError:
            variances, directions = np.linalg.eigh(covariance)
            root = directions * np.sqrt(np.maximum(variances, 0))
        vector = root.T @ (self.weights - deviation.centre)
        if deviation.untracked:
            vector = hstack([vector, np.sqrt([deviation.untracked]) / self.unit])
        return Pnorm(vector, p=2)

    def constraints(self, names: Iterable[str]) -> list[cp.Constraint]:
        return self.basics + [each for name in names for each in self.limits[name]]

    def is_feasible(self, names: Iterable[str]) -> bool:
        return self.solve(cp.Problem(cp.Minimize(0), self.constraints(names))) is not None

    def conflict(self, among: Iterable[str]) -> tuple[str, ...]:
        """Drop each constraint in turn, for good if the others still cannot all hold."""
        names = list(among)
        for name in tuple(names):
            if not self.is_feasible(others := [other for other in names if other != name]):
                names = others
        return tuple(names)

    def weights_at(self, apart: Floats) -> Floats:
        """Solvers approach a bound of zero without reaching it, so such dust is swept away."""
        weights = apart + self.problem.deviation.centre
        kept = np.where(weights > DUST, weights, 0.0)
        return np.asarray(kept / max(kept.sum(), DUST) * self.problem.constraints.invested)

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
                return self.weights_at(np.asarray(self.apart.value))
        raise SolverError("Clarabel could not solve the mean-VaR problem")
