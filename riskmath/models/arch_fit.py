"""EGARCH, APARCH and FIGARCH, fitted by the `arch` package and given the face of our own fits."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from arch import univariate
from scipy.optimize import approx_fprime

from riskmath.arrays import Floats
from riskmath.kernel.fit import NextDay, has_collapsed

VOLATILITIES = ("egarch", "aparch", "figarch")
DISTRIBUTIONS: dict[str, Any] = {
    "normal": univariate.Normal,
    "t": univariate.StudentsT,
    "skewt": univariate.SkewStudent,
}
_UNITS = (1.0, 0.5, 2.0)
"""In standard deviations. Where the optimiser goes astray on one scale, another usually serves."""
# `arch` reuses some of our names for other things: our delta and d belong to the mean.
_NAMES = {"Const": "mu", "delta": "power", "d": "d_variance", "beta": "beta[1]", "eta": "nu"}


@dataclass(frozen=True)
class ArchFit:
    """`result` is of the returns divided by `unit`; all that is read here is on their own scale."""

    result: Any
    unit: float
    volatility: str
    ar: int
    specification: str
    roots_cancel: bool = False

    @cached_property
    def params(self) -> dict[str, float]:
        return self._named(self._rescaled(self.result.params.to_numpy()))

    @property
    def arma(self) -> tuple[int, int]:
        return self.ar, 0

    @property
    def loglikelihood(self) -> float:
        return float(self.result.loglikelihood - self.result.nobs * math.log(self.unit))

    @property
    def converged(self) -> bool:
        """The optimiser can report success far below the likelihood of a constant variance."""
        if has_collapsed(self.params.get("nu", np.inf)):
            return False
        spread = float(np.var(self.result.model.y))
        constant = -self.result.nobs / 2 * (math.log(2 * math.pi * spread) + 1)
        return bool(self.result.convergence_flag == 0 and self.result.loglikelihood > constant - 5)

    @cached_property
    def std_errors(self) -> dict[str, float]:
        return self._std_errors(robust=False)

    @cached_property
    def robust_std_errors(self) -> dict[str, float]:
        return self._std_errors(robust=True)

    @property
    def aic(self) -> float:
        return 2 * len(self.params) - 2 * self.loglikelihood

    @property
    def aicc(self) -> float:
        size = len(self.params)
        return self.aic + 2 * size * (size + 1) / (int(self.result.nobs) - size - 1)

    @property
    def bic(self) -> float:
        return len(self.params) * math.log(self.result.nobs) - 2 * self.loglikelihood

    @property
    def residuals(self) -> Floats:
        return np.asarray(self.result.resid[self.ar :] * self.unit)

    @property
    def sigmas(self) -> Floats:
        return np.asarray(self.result.conditional_volatility[self.ar :] * self.unit)

    @property
    def standardized_residuals(self) -> Floats:
        return self.residuals / self.sigmas

    def forecast(self) -> NextDay:
        ahead = self.result.forecast(horizon=1, reindex=False)
        mean, variance = ahead.mean.iloc[-1, 0], ahead.variance.iloc[-1, 0]
        return NextDay(float(mean * self.unit), math.sqrt(variance) * self.unit)

    def _rescaled(self, fitted: Floats) -> Floats:
        """On the returns' scale, and with the mean in place of the AR equation's constant."""
        values, named = fitted.copy(), self._named(fitted)
        values[0] *= self.unit / (1 - fitted[1 : self.ar + 1].sum())
        if self.volatility == "egarch":
            memory = sum(value for name, value in named.items() if name.startswith("beta"))
            values[self.ar + 1] += (1 - memory) * 2 * math.log(self.unit)
        else:
            values[self.ar + 1] *= self.unit ** named.get("power", 2)
        return values

    def _std_errors(self, robust: bool) -> dict[str, float]:
        """By the delta method. NaN where an estimate on a bound leaves no valid curvature."""
        fitted = self.result.params.to_numpy()
        with np.errstate(all="ignore"):
            try:
                covariance = self.result.model.compute_param_cov(fitted, robust=robust)
            except np.linalg.LinAlgError:
                return self._named(np.full(len(fitted), np.nan))
            slopes = approx_fprime(fitted, self._rescaled)
            return self._named(np.sqrt(np.diag(slopes @ covariance @ slopes.T)))

    def _named(self, values: Floats) -> dict[str, float]:
        names = [_NAMES.get(name, name).replace("y[", "ar[") for name in self.result.params.index]
        return dict(zip(names, values.tolist(), strict=True))


def fit_with_arch(
    returns: Floats,
    arma: Sequence[int],
    volatility: str,
    distribution: str,
    volatility_order: Sequence[int] = (1, 1),
) -> ArchFit:
    (ar, ma), (shocks, variances) = arma, volatility_order
    if ma:
        raise ValueError(
            f"{volatility} cannot be fitted with MA terms; use arma=({ar}, 0), or garch or gjr"
        )
    if distribution not in DISTRIBUTIONS:
        known = ", ".join(DISTRIBUTIONS)
        raise ValueError(f"unknown distribution {distribution!r}; choose {known}")
    if np.ptp(returns) == 0:
        raise ValueError("the returns are constant, so they have no volatility to fit")
    orders = f"{shocks},{'d,' * (volatility == 'figarch')}{variances}"
    specification = f"ARMA({ar},0)-{volatility.upper()}({orders}) {distribution}"
    # Deviations before the sample are zero, as in the kernel, so all orders fit the same days.
    padded = np.concatenate([np.full(ar, returns.mean()), returns])
    fits = []
    for unit in returns.std() * np.array(_UNITS):
        process, errors = _process(volatility, shocks, variances), DISTRIBUTIONS[distribution]()
        model = univariate.ARX(
            padded / unit, lags=ar, volatility=process, distribution=errors, rescale=False
        )
        with np.errstate(all="ignore"):
            result = model.fit(disp="off", show_warning=False, options={"maxiter": 300})
        fits.append(ArchFit(result, float(unit), volatility, ar, specification))
        if fits[-1].converged:
            return fits[-1]
    return max(fits, key=lambda fit: np.nan_to_num(fit.loglikelihood, nan=-np.inf))


def _process(volatility: str, shocks: int, variances: int) -> Any:
    if volatility == "figarch":
        if max(shocks, variances) > 1:
            raise ValueError(
                "figarch has at most one lag of each kind; use volatility_order=(1, 1)"
            )
        return univariate.FIGARCH(p=shocks, q=variances)
    process = univariate.EGARCH if volatility == "egarch" else univariate.APARCH
    return process(p=shocks, o=shocks, q=variances)
