"""One cold fit, as users see it."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING, overload

import numpy as np
from numpy.typing import ArrayLike

from riskmath import labels
from riskmath.arrays import Floats, Integers
from riskmath.checks import finite_array
from riskmath.kernel import layout, orders
from riskmath.kernel.bounds import has_collapsed
from riskmath.kernel.estimation import estimate, estimates
from riskmath.kernel.ladder import ladder_of
from riskmath.kernel.spec import Spec, describe, parameter_names
from riskmath.kernel.summary import Summary

if TYPE_CHECKING:
    from riskmath.kernel.horizon import Horizon

RUNAWAY = 5
"""A forecast sigma of so many times both tomorrow's and the sample's gets a warning."""


@dataclass(frozen=True)
class NextDay:
    """The mean and the standard deviation of the next return."""

    mean: float
    sigma: float


@dataclass(frozen=True)
class DaysAhead:
    """The mean and the standard deviation of each coming day's own return, the next day first."""

    mean: Floats
    sigma: Floats


class Fit:
    """A fitted model. Everything is on the scale, and in the order, of the returns given."""

    def __init__(
        self,
        spec: Spec,
        returns: Floats,
        regressors: Floats,
        order: Integers | slice = slice(None),
        regressor_names: labels.Names | None = None,
    ) -> None:
        """`order` puts the rows oldest first."""
        names, ladder = parameter_names(spec), ladder_of(spec)
        self.spec, self.observations = spec, len(returns)
        self._sample = returns[order], regressors[order]
        self._order, self._regressor_names = order, regressor_names
        self._work = layout.workspace(spec, len(returns))
        self._state = np.full(layout.state_size(spec), np.nan)
        estimate(ladder, orders.FIXED, *self._sample, self._state, self._work)
        self.loglikelihood = float(self._state[layout.LOGLIKELIHOOD])
        if np.isnan(self.loglikelihood):
            apart = " apart from the regressors" if spec.regressors else ""
            raise ValueError(
                f"the returns do not vary{apart}, so there is no volatility to fit; "
                "give a period in which the price moved"
            )
        self._estimates = np.empty(len(names))
        estimates(ladder, self._state, self._estimates)
        self.params: dict[str, float] = dict(zip(names, self._estimates.tolist(), strict=True))

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value:.6g}" for name, value in self.params.items())
        warning = "" if self.converged else "; not converged"
        return f"<{self.specification}: {values}; loglikelihood={self.loglikelihood:.3f}{warning}>"

    def summary(self) -> Summary:
        """The estimates, their standard errors and the criteria, to print or show in a notebook.

        >>> print(idxrisk.fit(returns, volatility="garch").summary())
        ARMA(0,0)-GARCH(1,1) t, fitted to 1,000 returns
        <BLANKLINE>
        Parameter     Estimate  Std error   Sandwich      t       p
        mu         0.000618...  0.0001677  0.0001652   3.74  0.0002
        ...
        """
        notes = [
            f"Log-likelihood {self.loglikelihood:.3f}, AIC {self.aic:.3f}, BIC {self.bic:.3f}.",
            "t and p use the sandwich errors.",
        ]
        if np.isnan(self._errors[1]).any():
            notes.append("An estimate on a bound, or one that is not identified, has no error.")
        if not self.converged:
            notes.append("The fit did NOT converge. Do not use these estimates.")
        rows = zip(self.params, self._estimates, *self._errors, strict=True)
        title = f"{self.specification}, fitted to {self.observations:,} returns"
        return Summary(title, list(rows), notes)

    @overload
    def forecast(self, regressors: ArrayLike | None = None) -> NextDay: ...

    @overload
    def forecast(self, regressors: ArrayLike | None = None, *, horizon: int) -> DaysAhead: ...

    def forecast(
        self, regressors: ArrayLike | None = None, *, horizon: int | None = None
    ) -> NextDay | DaysAhead:
        """The `.mean` and `.sigma` of the next return, or of each of the next `horizon` returns.

        Args:
            regressors: Their values on the next day, or a row for each day of the horizon.
            horizon: A number of days. With it, `.mean` and `.sigma` are arrays.

        >>> fit = idxrisk.fit(returns)
        >>> round(fit.forecast().sigma, 4)
        0.0169
        >>> fit.forecast(horizon=3).sigma.round(4)
        array([0.0169, 0.0168, 0.0167])
        """
        if horizon is None:
            mean = self._state[layout.MEAN] + self._explained(regressors, 1)[0]
            return NextDay(float(mean), float(self._state[layout.SIGMA]))
        explained = self._explained(regressors, _count("horizon", horizon))
        with np.errstate(all="ignore"):
            means, sigmas = self._horizon(horizon).moments()
        if not sigmas.max() < RUNAWAY * max(sigmas[0], self._sample[0].std()):
            warnings.warn(
                f"the variance of {self.specification} runs away over this horizon, so these "
                'forecasts mean little; try volatility="gjr", or thinner tails',
                stacklevel=2,
            )
        return DaysAhead(means + explained, sigmas)

    def simulate(
        self,
        horizon: int,
        paths: int = 1000,
        *,
        seed: int | None = None,
        regressors: ArrayLike | None = None,
    ) -> Floats:
        """Returns that could follow the sample: a row for each path and a column for each day.

        Args:
            horizon: The number of days.
            paths: The number of paths.
            seed: The same seed gives the same paths. Without one, each call differs.
            regressors: A row of their values for each day.

        >>> paths = idxrisk.fit(returns).simulate(horizon=10, paths=20_000, seed=1)
        >>> round(-np.quantile(paths.sum(axis=1), 0.01).item(), 2)  # the ten-day VaR at 99%
        0.16
        """
        explained = self._explained(regressors, _count("horizon", horizon))
        return self._horizon(horizon).simulate(_count("paths", paths), seed) + explained

    @property
    def converged(self) -> bool:
        is_sound = 0 < self._state[layout.SIGMA] < np.inf and not has_collapsed(self.params)
        return bool(self._state[layout.CONVERGED] and is_sound)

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
        return self._row(layout.STANDARDIZED)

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
        from riskmath.kernel.inference import standard_errors  # late: SciPy's filters load slowly

        return standard_errors(self.spec, self._state, self._work, self.observations)

    def _horizon(self, days: int) -> Horizon:
        from riskmath.kernel.horizon import Horizon

        return Horizon(self.spec, self.params, *self._sample, days)

    def _explained(self, regressors: ArrayLike | None, days: int) -> Floats:
        """b'x on each of the coming days."""
        count, values, names = self.spec.regressors, np.empty(0), labels.column_names(regressors)
        if names is None and (count > 1 or isinstance(regressors, dict)):
            regressors, names = labels.named_values(regressors)
            regressors = np.transpose(regressors) if names else regressors
        if regressors is not None and np.size(regressors):
            values = finite_array(np.atleast_1d(regressors), "regressors")
        if values.size != days * count or (days > 1 and count and len(values) != days):
            wanted = "the next day" if days == 1 else f"each of the {days} days, a row a day"
            raise ValueError(
                f"the model has {count} regressors and was given {values.size} values; "
                f"give each one's value for {wanted}"
            )
        columns = labels.positions_of(self._regressor_names, names, "regressors")
        return values.reshape(days, count)[:, columns] @ self._estimates[1 : 1 + count]

    def _row(self, row: int) -> Floats:
        return labels.in_given_order(self._work[row, : self.observations], self._order)

    def _criterion(self, code: int) -> float:
        size = len(self._estimates)
        return orders.information_criterion(code, self.loglikelihood, size, self.observations)


def _count(name: str, value: int) -> int:
    if not isinstance(value, Integral) or value < 1:
        raise ValueError(f"{name} is {value!r}; give a whole number of 1 or more")
    return int(value)
