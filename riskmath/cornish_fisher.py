"""The Cornish-Fisher quantile, the region in which it is one, and a repair outside that region."""

import math

import numpy as np

from riskmath.arrays import Flags, Floats
from riskmath.compiled import compiled

BISECTIONS = 40
MOST_SKEWED = 0.2392
"""The b at which the increasing cubics of `matched_quantiles` reach their greatest skewness."""


def expansion(z: Floats, skewness: Floats, excess_kurtosis: Floats) -> Floats:
    """z + (z^2 - 1) S / 6 + (z^3 - 3z) K / 24 - (2z^3 - 5z) S^2 / 36"""
    return (
        z
        + (z**2 - 1) / 6 * skewness
        + (z**3 - 3 * z) / 24 * excess_kurtosis
        - (2 * z**3 - 5 * z) / 36 * skewness**2
    )


def is_increasing(skewness: Floats, excess_kurtosis: Floats) -> Flags:
    """Whether the expansion's slope, a z^2 + (S / 3) z + c, is nowhere negative."""
    a = excess_kurtosis / 8 - skewness**2 / 6
    c = 1 - excess_kurtosis / 8 + 5 * skewness**2 / 36
    return (a >= 0) & (skewness**2 / 9 <= 4 * a * c)


@compiled
def matched_quantiles(z: Floats, skewness: Floats, excess_kurtosis: Floats) -> Floats:
    """Quantiles of the increasing cubic of a normal variable that has the given moments.

    The cubic z + a (z^2 - 1) + b (z^3 - 3z), standardised, increases while a^2 <= 3b (1 - 3b)
    (Maillard, "A user's guide to the Cornish Fisher expansion"). Moments beyond its reach give way
    to the nearest within it, the kurtosis first. One row for each pair of moments.
    """
    quantiles = np.empty((len(skewness), len(z)))
    for row in range(len(skewness)):
        target, low, high, a, b = abs(skewness[row]), 0.0, 1 / 3, 0.0, 0.0
        for _ in range(BISECTIONS):
            b = (low + high) / 2
            a, reached = _skew_term(b, target)
            too_low = _moments(a, b)[2] < excess_kurtosis[row] if reached else b < MOST_SKEWED
            low, high = (b, high) if too_low else (low, b)
        a = math.copysign(a, skewness[row])
        for k in range(len(z)):
            cubic = z[k] + a * (z[k] * z[k] - 1) + b * z[k] * (z[k] * z[k] - 3)
            quantiles[row, k] = cubic / _moments(a, b)[0]
    return quantiles


@compiled
def _skew_term(b: float, skewness: float) -> tuple[float, bool]:
    """The a that gives this skewness, or else the largest allowed, and whether it does."""
    low, high = 0.0, math.sqrt(3 * b * (1 - 3 * b))
    if _moments(high, b)[1] < skewness:
        return high, False
    for _ in range(BISECTIONS):
        a = (low + high) / 2
        low, high = (a, high) if _moments(a, b)[1] < skewness else (low, a)
    return low, True


@compiled
def _moments(a: float, b: float) -> tuple[float, float, float]:
    """The cubic's standard deviation, skewness and excess kurtosis."""
    a2 = a * a
    second = 1 + 2 * a2 + 6 * b * b
    third = a * (6 + 8 * a2 + b * (36 + 108 * b))
    fourth = 3 + b * (24 + b * (252 + b * (1296 + 3348 * b)))
    fourth += a2 * (60 + 60 * a2 + b * (576 + 2232 * b))
    deviation = math.sqrt(second)
    return deviation, third / (second * deviation), fourth / (second * second) - 3
