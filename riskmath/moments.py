"""Moments and tail quantiles of a sample, callable from compiled code."""

import math

import numpy as np

from riskmath.arrays import Floats
from riskmath.compiled import compiled, vectorized


@vectorized
def sample_moments(x: Floats) -> tuple[float, float, float, float]:
    """Mean, standard deviation, skewness and excess kurtosis, all with divisor n.

    A constant sample has skewness and excess kurtosis zero.
    """
    n, mean = len(x), 0.0
    for t in range(n):
        mean += x[t]
    mean /= n
    second = third = fourth = 0.0
    for t in range(n):
        deviation = x[t] - mean
        square = deviation * deviation
        second, third, fourth = (
            second + square,
            third + square * deviation,
            fourth + square * square,
        )
    variance = second / n
    if variance <= 1e-26 * mean * mean:
        return mean, 0.0, 0.0, 0.0
    deviation = math.sqrt(variance)
    return mean, deviation, third / (second * deviation), fourth / (second * variance) - 3


@compiled
def lower_quantiles(x: Floats, probabilities: Floats, out: Floats) -> None:
    """As `numpy.quantile`, by linear interpolation, but sorting only the tail that is needed."""
    n, deepest = len(x), 0.0
    if len(probabilities) == 0:
        return
    for k in range(len(probabilities)):
        deepest = max(deepest, probabilities[k])
    tail = _smallest(x, min(int(deepest * (n - 1)) + 2, n))
    for k in range(len(probabilities)):
        position = probabilities[k] * (n - 1)
        below = int(position)
        above = min(below + 1, n - 1)
        out[k] = tail[below] + (position - below) * (tail[above] - tail[below])


@compiled
def rolling_statistics(
    x: Floats, days: int, window: int, probabilities: Floats
) -> tuple[Floats, Floats]:
    """For the windows that end on the last `days` values: four rows of moments, and quantiles."""
    moments, quantiles = np.empty((4, days)), np.empty((days, len(probabilities)))
    for day in range(days):
        stop = len(x) - days + day + 1
        sample = x[max(stop - window, 0) : stop]
        moments[0, day], moments[1, day], moments[2, day], moments[3, day] = sample_moments(sample)
        lower_quantiles(sample, probabilities, quantiles[day])
    return moments, quantiles


@compiled
def _smallest(x: Floats, count: int) -> Floats:
    """The `count` smallest values in rising order, by insertion."""
    tail = np.empty(count)
    for i in range(count):
        tail[i] = math.inf
    for t in range(len(x)):
        if x[t] < tail[count - 1]:
            i = min(t, count - 1)
            while i > 0 and tail[i - 1] > x[t]:
                tail[i] = tail[i - 1]
                i -= 1
            tail[i] = x[t]
    return tail
