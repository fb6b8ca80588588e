"""Fit one series of returns by maximum likelihood, and compare ARMA orders."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from riskmath.arrays import Floats
from riskmath.checks import finite_array, finite_series
from riskmath.kernel import layout, orders
from riskmath.kernel.estimation import estimate, estimates
from riskmath.kernel.inference import standard_errors
from riskmath.kernel.spec import Spec, describe, parameter_names, specify

RETURNS_PER_PARAMETER = 5


@dataclass(frozen=True)
class NextDay:
    """The mean and the standard deviation of the next return."""

    mean: float
    sigma: float


class Fit:
    """A fitted model. Everything is on the scale of the returns that were given."""

    def __init__(self, spec: Spec, returns: Floats, regressors: Floats) -> None:
        names, self.observations = parameter_names(spec), len(returns)
        if len(returns) < RETURNS_PER_PARAMETER * len(names):
            raise ValueError(
                f"{len(returns)} returns are too few for {describe(spec)}; give at least "
                f"{RETURNS_PER_PARAMETER * len(names)}, and 250 or more for usable estimates"
            )
        self.spec = spec
        self._work = layout.workspace(spec, len(returns))
        self._state = np.full(layout.state_size(spec), np.nan)
        estimate(spec, orders.FIXED, returns, regressors, self._state, self._work)
        self.loglikelihood = float(self._state[layout.LOGLIKELIHOOD])
        if np.isnan(self.loglikelihood):
            apart = " apart from the regressors" if spec.regressors else ""
            raise ValueError(
                f"the returns do not vary{apart}, so there is no volatility to fit; "
                "give a period in which the price moved"
            )
        self.converged = bool(self._state[layout.CONVERGED])
        self._estimates = estimates(spec, self._state)
        self.params: dict[str, float] = dict(zip(names, self._estimates.tolist(), strict=True))

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value:.6g}" for name, value in self.params.items())
        warning = "" if self.converged else "; not converged"
        return f"<{self.specification}: {values}; loglikelihood={self.loglikelihood:.3f}{warning}>"

    def forecast(self, regressors: ArrayLike | None = None) -> NextDay:
        """The next day. A model with regressors needs their values on that day."""
        mean, count = float(self._state[layout.MEAN]), self.spec.regressors
        values = [] if regressors is None else finite_series(np.ravel(regressors), "regressors")
        if len(values) != count:
            raise ValueError(
                f"the model has {count} regressors and forecast() was given {len(values)}; "
                "give each one's value for the next day"
            )
        mean += float(np.dot(self._estimates[1 : 1 + count], values))
        return NextDay(mean, float(self._state[layout.SIGMA]))

    @property
    def specification(self) -> str:
        return describe(self.spec)

    @property
    def arma(self) -> tuple[int, int]:
        return self.spec.ar, self.spec.ma

    @property
    def std_errors(self) -> dict[str, float]:
        """From the Hessian. NaN for a parameter that has none, being on a bound."""
        return dict(zip(self.params, self._errors[0].tolist(), strict=True))

    @property
    def robust_std_errors(self) -> dict[str, float]:
        """The sandwich errors, which hold even if the distribution is the wrong one."""
        return dict(zip(self.params, self._errors[1].tolist(), strict=True))

    @property
    def residuals(self) -> Floats:
        return self._row(layout.RESIDUAL) * float(self._state[layout.UNITS])

    @property
    def sigmas(self) -> Floats:
        """Each day's standard deviation, given the days before it."""
        return np.sqrt(self._row(layout.VARIANCE)) * float(self._state[layout.UNITS])

    @property
    def standardized_residuals(self) -> Floats:
        return self._row(layout.STANDARDIZED).copy()

    @property
    def aic(self) -> float:
        return self._criterion(orders.AIC)

    @property
    def aicc(self) -> float:
        return self._criterion(orders.AICC)

    @property
    def bic(self) -> float:
        return self._criterion(orders.BIC)

    @property
    def roots_cancel(self) -> bool:
        """Whether an AR and an MA root nearly coincide, so that lower orders would do."""
        at, p = layout.layout(self.spec), self._estimates
        return orders.roots_cancel(p[at.ar : at.ma], p[at.ma : at.omega])

    @cached_property
    def _errors(self) -> tuple[Floats, Floats]:
        return standard_errors(
            self.spec, self._estimates, self._state, self._work, self.observations
        )

    def _row(self, row: int) -> Floats:
        return self._work[row, : self.observations]

    def _criterion(self, code: int) -> float:
        size = len(self._estimates)
        return orders.information_criterion(code, self.loglikelihood, size, self.observations)


def fit(
    returns: ArrayLike,
    arma: Sequence[int] = (0, 0),
    volatility: str = "gjr",
    distribution: str = "t",
    *,
    volatility_order: Sequence[int] = (1, 1),
    regressors: ArrayLike | None = None,
    fractional: bool = False,
    in_mean: bool = False,
) -> Fit:
    """Estimate the mean and the variance of `returns` jointly. Any scale will do.

        phi(B) (1 - B)^d (r_t - mu - b'x_t - delta s_t) = theta(B) e_t
        s2_t = omega + sum (alpha_i + gamma_i [e_(t-i) < 0]) e2_(t-i) + sum beta_j s2_(t-j)

    `volatility` is "gjr", "garch" or "arch", and `distribution` is "t", "normal" or "skewt".
    `volatility_order` counts the alphas and the betas. `regressors` (a row for each return),
    `fractional` and `in_mean` add b, d and delta.
    """
    series = finite_series(returns, "returns")
    design = _design(regressors, len(series))
    spec = specify(
        arma, volatility, distribution, volatility_order, design.shape[1], fractional, in_mean
    )
    return Fit(spec, series, design)


def rank_orders(
    returns: ArrayLike,
    max_arma: Sequence[int] = (2, 2),
    criterion: str = "bic",
    volatility: str = "gjr",
    distribution: str = "t",
    *,
    volatility_order: Sequence[int] = (1, 1),
    regressors: ArrayLike | None = None,
    fractional: bool = False,
    in_mean: bool = False,
) -> list[Fit]:
    """A fit for each order up to `max_arma`: the best first, those whose roots cancel last."""
    code, series = orders.criterion_code(criterion), finite_series(returns, "returns")
    design = _design(regressors, len(series))
    top = specify(
        max_arma, volatility, distribution, volatility_order, design.shape[1], fractional, in_mean
    )
    fits = [
        Fit(top._replace(ar=ar, ma=ma), series, design)
        for ar, ma in product(range(top.ar + 1), range(top.ma + 1))
    ]
    return sorted(fits, key=lambda one: (one.roots_cancel, one._criterion(code)))


def _design(regressors: ArrayLike | None, n: int) -> Floats:
    if regressors is None:
        return np.empty((n, 0))
    design = finite_array(regressors, "regressors")
    if len(design) != n or design.ndim > 2:
        raise ValueError(
            f"regressors has the shape {design.shape}; give a row for each of the {n} returns"
        )
    design = design.reshape(n, -1)
    scaled = np.column_stack([np.ones(n), design / np.abs(design).max(axis=0).clip(1e-300)])
    redundant = np.abs(np.diag(np.linalg.qr(scaled, mode="r"))) < 1e-8
    if redundant.any():
        raise ValueError(
            f"column {redundant.argmax() - 1} of regressors is constant or a mix of earlier "
            "columns; leave it out (the model has its own constant, mu)"
        )
    return design
