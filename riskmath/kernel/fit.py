"""One cold fit, as users see it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from riskmath.arrays import Flags, Floats
from riskmath.checks import finite_series
from riskmath.kernel import layout, orders
from riskmath.kernel.coordinates import MIN_NU
from riskmath.kernel.estimation import estimate, estimates
from riskmath.kernel.inference import standard_errors
from riskmath.kernel.spec import Spec, describe, parameter_names


def has_collapsed(nu: ArrayLike) -> Flags:
    """Where most returns are zero, a t likelihood has no maximum: it rises as the density narrows
    on zero, until nu meets its bound. The sigma there says nothing of the risk.
    """
    return np.asarray(np.less(nu, MIN_NU + 1e-3))  # arch stops just short of the bound


@dataclass(frozen=True)
class NextDay:
    """The mean and the standard deviation of the next return."""

    mean: float
    sigma: float


class Fit:
    """A fitted model. Everything is on the scale of the returns that were given."""

    def __init__(self, spec: Spec, returns: Floats, regressors: Floats) -> None:
        names, self.observations = parameter_names(spec), len(returns)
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
        self._estimates = estimates(spec, self._state)
        self.params: dict[str, float] = dict(zip(names, self._estimates.tolist(), strict=True))
        collapsed = has_collapsed(self.params.get("nu", np.inf))
        self.converged = bool(self._state[layout.CONVERGED] and not collapsed)

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value:.6g}" for name, value in self.params.items())
        warning = "" if self.converged else "; not converged"
        return f"<{self.specification}: {values}; loglikelihood={self.loglikelihood:.3f}{warning}>"

    def forecast(self, regressors: ArrayLike | None = None) -> NextDay:
        """The next day. A model with regressors needs their values on that day."""
        mean, count = float(self._state[layout.MEAN]), self.spec.regressors
        values = np.empty(0)
        if regressors is not None:
            values = finite_series(np.ravel(regressors), "regressors")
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
        return standard_errors(self.spec, self._state, self._work, self.observations)

    def _row(self, row: int) -> Floats:
        return self._work[row, : self.observations]

    def _criterion(self, code: int) -> float:
        size = len(self._estimates)
        return orders.information_criterion(code, self.loglikelihood, size, self.observations)
