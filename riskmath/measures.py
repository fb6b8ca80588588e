"""Value at risk, its Cornish-Fisher modification, expected shortfall, and the papers' scores.

Losses are positive, and p = 1 - confidence. The functions for many days take one value a day, and
give a row for each day with a column for each confidence.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from riskmath import labels
from riskmath.arrays import Flags, Floats, Labels
from riskmath.checks import finite_array, finite_series, tail_probabilities
from riskmath.cornish_fisher import expansion, is_increasing, matched_quantiles
from riskmath.distributions import distribution_of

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
    **parameters: Floats,
) -> tuple[Floats, Floats]:
    """VaR = -(mean + sigma F^-1(p)), and ES, the mean loss beyond it.

    F is normal; with `nu`, Student's t; or the distribution that a fit's `parameters` name.
    """
    parameters |= {} if nu is None else {"nu": nu}
    errors = distribution_of({name: _column(days) for name, days in parameters.items()})
    quantile, tail_mean = errors.tail(tail_probabilities(confidences))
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
    mean: ArrayLike,
    sigma: ArrayLike,
    skewness: ArrayLike,
    excess_kurtosis: ArrayLike,
    confidence: ArrayLike = 0.95,
) -> Any:
    """The Cornish-Fisher value at risk, as a positive loss on the scale of `mean` and `sigma`.

        -(mean + sigma (z + (z^2 - 1) S / 6 + (z^3 - 3z) K / 24 - (2z^3 - 5z) S^2 / 36))

    Where that is not increasing in z it is no quantile, and the result is the quantile of the
    increasing cubic in z whose moments are nearest to S and K.

    Args:
        mean: The mean return.
        sigma: Its standard deviation.
        skewness: S.
        excess_kurtosis: K, which is 0 for the normal distribution.
        confidence: A fraction from 0.5 to below 1.

    Returns:
        A float for numbers. Arrays are broadcast. Series are matched by label, and give a series.

    >>> round(idxrisk.modified_var(0.0005, 0.02, -0.5, 3, confidence=0.99), 5)
    0.06553
    >>> idxrisk.modified_var(0, [0.01, 0.02], 0, 0).round(4)
    array([0.0164, 0.0329])
    """
    given = {"mean": mean, "sigma": sigma, "skewness": skewness, "excess_kurtosis": excess_kurtosis}
    given["confidence"] = confidence
    template = labels.most_labelled(given.values())
    arrays = [_figures(labels.on_rows_of(template, given[name], name), name) for name in given]
    try:
        shape = np.broadcast_shapes(*(array.shape for array in arrays))
    except ValueError:
        shapes = ", ".join(f"{name} {x.shape}" for name, x in zip(given, arrays, strict=True))
        raise ValueError(f"the shapes differ: {shapes}; give numbers, or equal lengths") from None
    m, s, skew, kurtosis, levels = (np.broadcast_to(x, shape).flatten() for x in arrays)
    if (s < 0).any():
        raise ValueError(f"sigma is {s.min()}; a standard deviation cannot be negative")
    losses = np.empty(len(m))
    for level in np.unique(levels):
        at = levels == level
        losses[at] = modified_risk(m[at], s[at], skew[at], kurtosis[at], [level])[0][:, 0]
    if not shape:
        return float(losses[0])
    is_like = shape == np.shape(template)
    return labels.shaped_like(template if is_like else None, losses.reshape(shape), "mvar")


def lopez_scores(returns: ArrayLike, var: ArrayLike) -> Floats:
    """C_t = 1 + (loss_t - VaR_t)^2 on a breach, else 0. `var` is one figure, or one a return."""
    var = labels.on_rows_of(returns, var, "var")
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

    Args:
        returns: The outcomes, as fractions if the score is to be compared with the warehouse's.
        var: A positive loss: one figure, or the one that was forecast for each return.
        confidence: That of the VaR.

    >>> round(idxrisk.qps(returns, var=0.015, confidence=0.95), 4)
    0.0914
    """
    (p,) = tail_probabilities([confidence])
    labels.warn_of_prices(finite_series(returns, "returns"))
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


def _figures(values: ArrayLike, name: str) -> Floats:
    if np.ndim(values):
        return finite_array(values, name)
    if not math.isfinite(number := float(np.asarray(values))):
        raise ValueError(f"{name} is {values!s}; give a finite number")
    return np.asarray(number)


def _column(days: ArrayLike) -> Floats:
    return np.asarray(days, dtype=np.float64).reshape(-1, 1)
