"""Estimates of the fractional difference d in (1 - B)^d x_t = short-memory noise."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from riskmath import labels
from riskmath.arrays import Floats
from riskmath.checks import finite_series

MIN_LENGTH = 32
_SMALLEST_BLOCK = 8
_SHUFFLES = 200
_WANDERING = 0.1
"""Absolute returns are positive too, but only prices move so little from one day to the next."""


@dataclass(frozen=True)
class LongMemory:
    """`d` above 0 means that shocks fade slowly; the Hurst exponent is `d + 0.5`."""

    d: float
    std_error: float

    @property
    def z(self) -> float:
        return self.d / self.std_error

    @property
    def p_value(self) -> float:
        """Two-sided, against d = 0."""
        return math.erfc(abs(self.z) / math.sqrt(2))


def long_memory(series: ArrayLike, method: Literal["gph", "rs"] = "gph") -> LongMemory:
    """Estimate d by Geweke and Porter-Hudak's regression, or by the rescaled range.

    Args:
        series: At least 32 values in order of time, such as returns or absolute returns.
        method: "gph" for the regression, or "rs" for the rescaled range.

    Returns:
        `.d` and `.std_error`, with `.z` and `.p_value` for the test of d = 0.

    >>> memory = idxrisk.long_memory(returns.abs())
    >>> round(memory.d, 4), round(memory.std_error, 4)
    (0.4173, 0.1373)
    """
    estimators = {"gph": _geweke_porter_hudak, "rs": _rescaled_range}
    if method not in estimators:
        raise ValueError(f"method is {method!r}; use 'gph' or 'rs'")
    values = finite_series(series, "series")[labels.oldest_first(series)]
    if len(values) < MIN_LENGTH:
        raise ValueError(f"series has {len(values)} values; give at least {MIN_LENGTH}")
    if np.ptp(values) == 0:
        raise ValueError("series is constant, so it has no memory to measure")
    if np.diff(values).var() < _WANDERING * values.var():
        labels.warn_of_prices(values, "series")
    return estimators[method]((values - values.mean()) / values.std())


def _geweke_porter_hudak(values: Floats) -> LongMemory:
    """ln I(w_j) = c - d ln(4 sin^2(w_j / 2)) + error, over the first n^0.5 Fourier frequencies."""
    harmonics = np.arange(1, math.isqrt(len(values)) + 1)
    periodogram = np.abs(np.fft.rfft(values)[harmonics]) ** 2 / len(values)
    above_rounding = periodogram > 1e-20
    if above_rounding.sum() < 2:
        raise ValueError("series repeats exactly, so it has no slow cycles to measure")
    regressor = 2 * np.log(2 * np.sin(np.pi * harmonics[above_rounding] / len(values)))
    regressor -= regressor.mean()
    spread = regressor @ regressor
    slope = regressor @ np.log(periodogram[above_rounding]) / spread
    return LongMemory(d=float(-slope), std_error=math.pi / math.sqrt(6 * spread))


def _rescaled_range(values: Floats) -> LongMemory:
    """R/S grows as size^(d + 0.5).

    The slope is biased upward in samples of any practical length. Shuffled copies have the same
    tails and no memory, so their slopes give both that bias and the standard error.
    """
    shuffled = np.random.default_rng(0).permuted(np.tile(values, (_SHUFFLES, 1)), axis=1)
    copies = np.vstack([values, shuffled])
    sizes = np.unique(np.geomspace(_SMALLEST_BLOCK, len(values) // 2, 10).astype(int))
    ranges = np.array([_mean_rescaled_range(copies, size) for size in sizes])
    if not (ranges > 0).all():
        raise ValueError("series changes too rarely for the rescaled range; use method='gph'")
    slopes = np.polyfit(np.log(sizes), np.log(ranges), 1)[0]
    return LongMemory(d=float(slopes[0] - slopes[1:].mean()), std_error=float(slopes[1:].std()))


def _mean_rescaled_range(copies: Floats, size: int) -> Floats:
    """Each row's R/S, averaged over its blocks of `size` values that are not constant."""
    blocks = copies[:, copies.shape[1] % size :].reshape(len(copies), -1, size)
    moving = np.ptp(blocks, axis=2) > 0
    deviations = blocks - blocks.mean(axis=2, keepdims=True)
    ratios = np.ptp(deviations.cumsum(axis=2), axis=2) / np.where(moving, blocks.std(axis=2), 1)
    return np.asarray((ratios * moving).sum(axis=1) / np.maximum(moving.sum(axis=1), 1))
