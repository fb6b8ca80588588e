"""The models in plain NumPy, a day at a time: to read, to test the kernel by, and to simulate."""

from typing import Any

import numpy as np
from scipy.signal import lfilter
from scipy.special import binom

from riskmath.arrays import Floats
from riskmath.distributions import distribution_of
from riskmath.kernel.layout import APARCH, EGARCH, FIGARCH, FIGARCH_LAGS, Spec, layout
from riskmath.kernel.spec import parameter_names

Day = Any
"""A day's figure: one number in the sample, and one for each path after it."""


class Past:
    """A series so far: one value before the sample, one path in it, and many paths after it."""

    def __init__(self, presample: float, days: int) -> None:
        self._presample, self._sample, self._days = presample, np.empty(days), 0
        self._paths = np.empty((0, 1))

    def branch(self, horizon: int, paths: int) -> None:
        self._paths = np.empty((horizon, paths))

    def append(self, value: Day) -> None:
        if self._days < len(self._sample):
            self._sample[self._days] = value
        else:
            self._paths[self._days - len(self._sample)] = value
        self._days += 1

    def lagged(self, weights: Floats) -> Day:
        """sum weights_i x_(t-i), over i from 1."""
        ahead, known = max(self._days - len(self._sample), 0), weights[: self._days]
        near, far = known[:ahead], known[ahead:]
        total = far @ self._sample[: self._days][::-1][: len(far)]
        total += self._presample * weights[self._days :].sum()
        return total + near[::-1] @ self._paths[ahead - len(near) : ahead] if len(near) else total


class Process:
    """A model's equations, with its past up to some day. `v` is the presample variance.

        level_t = omega + sum alpha_i size_(t-i) + sum gamma_i sign_(t-i) + sum beta_j level_(t-j)

    In GARCH the level is the variance, the size is e^2, and the sign is e^2 on a fall. `variance`
    and `shock_terms` have those of the other families.
    """

    def __init__(
        self, spec: Spec, parameters: Floats, v: float, days: int, horizon: int = 0
    ) -> None:
        at = layout(spec)
        _, delta, d, self.ar, self.ma, omega, alpha, gamma, beta, power = np.split(
            parameters[: at.shape], at[:9]
        )
        lags = np.arange(1, (days + horizon) * spec.fractional + 1)
        self.fractional_weights = (-1.0) ** lags * binom(d.sum(), lags)
        self.family, self.delta, self.omega = spec.family, delta.sum(), omega[0]
        self.power = power[0] if spec.family == APARCH else 2.0
        if spec.family == APARCH:  # alpha (|e| - gamma e)^power, on a rise and on a fall
            rise, fall = alpha * (1 - gamma) ** power, alpha * (1 + gamma) ** power
            alpha, gamma = rise, fall - rise
        if spec.family == FIGARCH:  # an ARCH with weights 1 - (1 - phi B) (1 - B)^d / (1 - beta B)
            lags, self.omega = np.arange(FIGARCH_LAGS + 1), self.omega / (1 - beta.sum())
            weights = lfilter([1, *-alpha], [1, *-beta], (-1.0) ** lags * binom(gamma, lags))
            alpha, gamma, beta = -weights[1:], np.empty(0), np.empty(0)
        self.alpha, self.gamma, self.beta = alpha, gamma, beta
        size = v ** (self.power / 2)
        before = (0.0, 0.0, np.log(v)) if spec.family == EGARCH else (size, size / 2, size)
        self.pasts = [Past(value, days) for value in (*before, 0.0, 0.0, 0.0)]

    def variance(self) -> Day:
        """Open the next day, and give its variance."""
        size, sign, levels, *_ = self.pasts
        level = self.omega + size.lagged(self.alpha) + sign.lagged(self.gamma)
        level = level + levels.lagged(self.beta)
        levels.append(level)
        return np.exp(level) if self.family == EGARCH else level ** (2 / self.power)

    def expected_deviation(self) -> Day:
        """The open day's u = r - mu - b'x - delta s, were its residual zero."""
        *_, u, w, e = self.pasts
        return w.lagged(self.ar) + e.lagged(self.ma) - u.lagged(self.fractional_weights)

    def shock_terms(self, residual: Day, variance: Day) -> tuple[Day, Day]:
        """The size and the sign."""
        if self.family == EGARCH:
            z = residual / np.sqrt(variance)
            return np.abs(z) - np.sqrt(2 / np.pi), z
        size = np.abs(residual) ** self.power
        return size, size * (residual < 0)

    def close(self, residual: Day, terms: tuple[Day, Day]) -> None:
        """End the open day with this residual and these shock terms."""
        size, sign, _, u, w, e = self.pasts
        differenced = w.lagged(self.ar) + e.lagged(self.ma) + residual
        u.append(differenced - u.lagged(self.fractional_weights))
        for past, value in zip((w, e, size, sign), (differenced, residual, *terms), strict=True):
            past.append(value)


def replay(
    spec: Spec, parameters: Floats, returns: Floats, regressors: Floats, horizon: int = 0
) -> tuple[Process, Floats, Floats]:
    """The process after the sample, with room for `horizon` more days; and the sample's e and h."""
    n, deviations = (
        len(returns),
        returns - parameters[0] - regressors @ parameters[1 : 1 + spec.regressors],
    )

    # v is the mean squared residual, with the returns' standard deviation standing for s_t.
    trial = Process(spec, parameters, 1.0, n)
    differenced = lfilter(
        [1, *trial.fractional_weights], [1], deviations - trial.delta * returns.std()
    )
    v = np.mean(lfilter([1, *-trial.ar], [1, *trial.ma], differenced) ** 2)

    process, (e, h) = Process(spec, parameters, v, n, horizon), np.empty((2, n))
    for t in range(n):
        h[t] = process.variance()
        e[t] = deviations[t] - process.delta * np.sqrt(h[t]) - process.expected_deviation()
        process.close(e[t], process.shock_terms(e[t], h[t]))
    return process, e, h


def loglikelihood(spec: Spec, parameters: Floats, returns: Floats, regressors: Floats) -> float:
    _, residuals, variances = replay(spec, parameters, returns, regressors)
    return float(log_densities(spec, parameters, residuals, variances).sum())


def log_densities(spec: Spec, parameters: Floats, residuals: Floats, variances: Floats) -> Floats:
    """Each day's term of the log-likelihood."""
    errors = distribution_of(dict(zip(parameter_names(spec), parameters, strict=True)))
    return np.asarray(errors.log_density(residuals / np.sqrt(variances)) - np.log(variances) / 2)
