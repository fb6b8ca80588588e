"""Christoffersen and Pelletier's duration test: has the wait for a breach any memory?"""

import math

import numpy as np

from riskmath.arrays import Floats, Integers
from riskmath.compiled import compiled

FEWEST_BREACHES = 3
LARGEST_SHAPE = 10.0
"""Evenly spaced breaches would send the Weibull shape to infinity."""


@compiled
def duration_statistic(breach_days: Integers, days: int) -> float:
    """The likelihood ratio of Weibull to exponential waits: chi-squared(1); NaN if too few.

    The waits before the first breach and after the last are censored. With the Weibull scale
    at its optimum, m whole waits and shape b, the log-likelihood is, up to a constant,

        m ln b - m ln(sum of all d^b) + (b - 1) (sum of whole ln d)
    """
    whole = len(breach_days) - 1
    if whole + 1 < FEWEST_BREACHES:
        return np.nan
    log_waits = _log_waits(breach_days, days)
    mean_whole = 0.0
    for log_wait in log_waits[:whole]:
        mean_whole += log_wait / whole
    shape, exponential, weibull = 1.0, 0.0, 0.0
    for iteration in range(50):  # Newton's method: the function is concave in b
        total, first, second = 0.0, 0.0, 0.0
        for log_wait in log_waits:
            power = math.exp(shape * log_wait)
            total += power
            first += power * log_wait
            second += power * log_wait**2
        weibull = math.log(shape / total) + (shape - 1) * mean_whole
        if iteration == 0:
            exponential = weibull
        slope = 1 / shape - first / total + mean_whole
        curvature = 1 / shape**2 + second / total - (first / total) ** 2
        better = min(max(shape + slope / curvature, shape / 2), LARGEST_SHAPE)
        if abs(better - shape) < 1e-7:
            break
        shape = better
    return max(2 * whole * (weibull - exponential), 0.0)


@compiled
def _log_waits(breach_days: Integers, days: int) -> Floats:
    """The whole waits, then the censored ones."""
    log_waits = np.empty(len(breach_days) + 1)
    count = len(breach_days) - 1
    for i in range(count):
        log_waits[i] = math.log(breach_days[i + 1] - breach_days[i])
    if breach_days[0] > 0:
        log_waits[count] = math.log(breach_days[0] + 1)
        count += 1
    if breach_days[-1] < days - 1:
        log_waits[count] = math.log(days - 1 - breach_days[-1])
        count += 1
    return log_waits[:count]
