"""Value at risk, its Cornish-Fisher modification, expected shortfall, and the papers' scores.

Losses are positive, and p = 1 - confidence. The functions for many days take one value a day, and
give a row for each day with a column for each confidence.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaln, ndtri, stdtrit

from riskmath.arrays import Flags, Floats, Labels
from riskmath.checks import finite_series, tail_probabilities
from riskmath.cornish_fisher import expansion, is_increasing, matched_quantiles

CORNISH_FISHER = "cornish_fisher"
RESIDUAL_QUANTILE = "residual_quantile"
MOMENT_MATCHED = "moment_matched"

_TIE = 1e-3
"""Standardised quantiles that are closer than this to each other, or to zero, are tied."""


def tail_risk(
    mean: Floats,
    sigma: Floats,
    confidences: Sequence[float],
    nu: Floats | None = None,
    skew: Floats | None = None,
) -> tuple[Floats, Floats]:
    """VaR = -(mean + sigma F^-1(p)), and ES, the mean loss beyond it.

    F is normal; with `nu`, Student's t; with `skew` too, Hansen's skewed t.
    """
    p = tail_probabilities(confidences)
    if nu is None:
        quantile = ndtri(p)
        tail_mean = -np.exp(-(quantile**2) / 2) / (math.sqrt(2 * math.pi) * p)
    else:
        quantile, tail_mean = _skewed_t_tail(p, _column(nu), _column(0.0 if skew is None else skew))
    mean, sigma = _column(mean), _column(sigma)
    return -(mean + sigma * quantile), -(mean + sigma * tail_mean)


def modified_risk(
    mean: Floats,
    sigma: Floats,
    skewness: Floats,
    excess_kurtosis: Floats,
    confidences: Sequence[float],
    residual_quantiles: Floats | None = None,
) -> tuple[Floats, Labels]:
    """MVaR, and each day's method. Confidences are in rising order.

    CORNISH_FISHER where the expansion is a quantile function. Elsewhere RESIDUAL_QUANTILE, the
    standardised residuals' own p-quantiles, if those are given and credible; if not,
    MOMENT_MATCHED. A day with a NaN input has a NaN figure and no method.
    """
    p = tail_probabilities(confidences)
    z = ndtri(p)
    quantiles = expansion(z, _column(skewness), _column(excess_kurtosis))
    known = np.isfinite(quantiles[:, 0] + sigma)
    methods = np.full(len(quantiles), None, dtype=object)
    methods[known] = CORNISH_FISHER
    broken = known & ~is_increasing(skewness, excess_kurtosis)
    if residual_quantiles is not None and broken.any():
        usable = broken & _are_credible(residual_quantiles, p)
        quantiles[usable], methods[usable] = residual_quantiles[usable], RESIDUAL_QUANTILE
        broken &= ~usable
    if broken.any():
        quantiles[broken] = matched_quantiles(z, skewness[broken], excess_kurtosis[broken])
        methods[broken] = MOMENT_MATCHED
    return -(_column(mean) + _column(sigma) * quantiles), methods


def modified_var(
    mean: float, sigma: float, skewness: float, excess_kurtosis: float, confidence: float = 0.95
) -> float:
    """The Cornish-Fisher value at risk, as a positive loss on the scale of `mean` and `sigma`.

        -(mean + sigma (z + (z^2 - 1) S / 6 + (z^3 - 3z) K / 24 - (2z^3 - 5z) S^2 / 36))

    Where that is not increasing in z it is no quantile, and the result is the quantile of the
    increasing cubic in z whose moments are nearest to S and K.
    """
    given = {"mean": mean, "sigma": sigma, "skewness": skewness, "excess_kurtosis": excess_kurtosis}
    for name, value in given.items():
        if not math.isfinite(value):
            raise ValueError(f"{name} is {value}; give a finite number")
    if sigma < 0:
        raise ValueError(f"sigma is {sigma}; a standard deviation cannot be negative")
    day = np.array([[mean], [sigma], [skewness], [excess_kurtosis]], dtype=np.float64)
    return float(modified_risk(day[0], day[1], day[2], day[3], [confidence])[0][0, 0])


def lopez_scores(returns: ArrayLike, var: ArrayLike) -> Floats:
    """C_t = 1 + (loss_t - VaR_t)^2 on a breach, else 0. `var` is one figure, or one a return."""
    losses, limits = -finite_series(returns, "returns"), finite_series(np.atleast_1d(var), "var")
    if len(limits) not in (1, len(losses)):
        raise ValueError(
            f"there are {len(losses)} returns and {len(limits)} VaR figures; "
            "give one figure, or one for each return"
        )
    if (limits < 0).all():
        raise ValueError("var is negative throughout; give it as a positive loss, such as 0.03")
    return np.where(losses > limits, 1 + (losses - limits) ** 2, 0.0)


def qps(returns: ArrayLike, var: ArrayLike, confidence: float = 0.95) -> float:
    """The quadratic probability score, (2 / n) sum (C_t - p)^2, of Lopez's scores C_t.

    A correct VaR scores about 2p(1 - p). An oversized one scores less, so do not rank by it.
    """
    (p,) = tail_probabilities([confidence])
    return float(2 * np.mean((lopez_scores(returns, var) - p) ** 2))


def implied_excess_kurtosis(
    alpha: ArrayLike, beta: ArrayLike, gamma: ArrayLike = 0.0, nu: ArrayLike = math.inf
) -> Floats:
    """The excess kurtosis of GARCH(1,1) or GJR(1,1) shocks; NaN where it does not exist.

    With h' = omega + c h and errors of kurtosis k = 3 + 6 / (nu - 4), the shocks' kurtosis is
    k (1 - E[c]^2) / (1 - E[c^2]).
    """
    a, b, g, df = (np.asarray(value, dtype=np.float64) for value in (alpha, beta, gamma, nu))
    kurtosis = 3 + 6 / np.where(df > 4, df - 4, np.nan)
    persistence = a + g / 2 + b
    room = 1 - (b * b + 2 * b * (a + g / 2) + kurtosis * (a * a + a * g + g * g / 2))
    return np.asarray(kurtosis * (1 - persistence**2) / np.where(room > 0, room, np.nan) - 3)


def _are_credible(quantiles: Floats, p: Floats) -> Flags:
    """Distinct losses that a variable of unit variance can have, by Cantelli's inequality.

    A price that seldom moves gives ties, or lets sigma collapse until each move is vast.
    """
    distinct = np.diff(quantiles, axis=1, prepend=0.0) < -_TIE
    return np.asarray((distinct & (quantiles >= -np.sqrt((1 - p) / p))).all(axis=1))


def _column(days: ArrayLike) -> Floats:
    return np.asarray(days, dtype=np.float64).reshape(-1, 1)


def _skewed_t_tail(p: Floats, nu: Floats, skew: Floats) -> tuple[Floats, Floats]:
    """The p-quantile of z = ((1 -+ skew) y - a) / b, for a unit-variance t variable y, and the mean
    of z below it. The integral of y f(y) up to y is -half_mean (1 + y^2 / (nu - 2))^((1 - nu) / 2).
    """
    c = np.exp(gammaln((nu + 1) / 2) - gammaln(nu / 2)) / np.sqrt(np.pi * (nu - 2))
    half_mean = c * (nu - 2) / (nu - 1)
    a = 4 * skew * half_mean
    b = np.sqrt(1 + 3 * skew**2 - a**2)
    left = p < (1 - skew) / 2
    stretch = np.where(left, 1 - skew, 1 + skew)
    y = stdtrit(nu, np.where(left, p, p + skew) / stretch) * np.sqrt((nu - 2) / nu)
    below = -(stretch**2) * half_mean * (1 + y**2 / (nu - 2)) ** ((1 - nu) / 2)
    below += np.where(left, 0.0, a)
    return (stretch * y - a) / b, (below / p - a) / b
