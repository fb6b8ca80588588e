"""Engle and Manganelli's dynamic quantile test: can a breach be foreseen?"""

import numpy as np

from riskmath.arrays import Floats, Integers
from riskmath.compiled import compiled

LAGS = 4
FEWEST_DAYS = 20


@compiled
def dynamic_quantile_statistic(
    breach_days: Integers, var: Floats, probability: float
) -> tuple[float, int]:
    """The chi-squared statistic and its degrees of freedom; NaN for too short a series.

        hit_t = [breach on t] - p        X_t = (1, hit_(t-1), ..., hit_(t-4), var_t)
        DQ = hit' X (X'X)^-1 X' hit / (p (1 - p))

    A regressor that the others explain, such as a constant VaR, is left out with its degree of
    freedom. `breach_days` are positions in `var`, rising.
    """
    n = len(var) - LAGS
    if len(var) < FEWEST_DAYS:
        return np.nan, 1
    moments = _centred_moments(breach_days, var)
    excess = -n * probability
    for day in breach_days:
        excess += day >= LAGS
    explained, freedom = excess**2 / n, 1
    # Sweeping out one regressor at a time adds its share of the explained sum of squares.
    for k in range(LAGS + 1, 0, -1):
        if moments[k, k] > 1e-9:
            explained += moments[0, k] ** 2 / moments[k, k]
            freedom += 1
            for i in range(k):
                for j in range(k):
                    moments[i, j] -= moments[i, k] * moments[k, j] / moments[k, k]
    return explained / (probability * (1 - probability)), freedom


@compiled
def _centred_moments(breach_days: Integers, var: Floats) -> Floats:
    """Cross-products about the means of (breach, its lags, var / its mean), from day LAGS on.

    Breaches are few, so the sums run over them and not over the days.
    """
    days, last = len(var), LAGS + 1
    level = 0.0
    for t in range(LAGS, days):
        level += var[t]
    level /= days - LAGS
    scale = abs(level) if level != 0 else 1.0
    moments = np.zeros((last + 1, last + 1))
    for t in range(LAGS, days):
        moments[last, last] += (var[t] - level) ** 2
    moments[last, last] /= scale**2
    counts = np.zeros(last)
    for position, day in enumerate(breach_days):
        for lag in range(max(0, LAGS - day), min(last, days - day)):
            counts[lag] += 1
            moments[lag, last] += (var[day + lag] - level) / scale
            earlier = position
            while earlier >= 0 and lag + day - breach_days[earlier] <= LAGS:
                moments[lag, lag + day - breach_days[earlier]] += 1
                earlier -= 1
    for i in range(last):
        moments[last, i] = moments[i, last]
        for j in range(i, last):
            moments[i, j] -= counts[i] * counts[j] / (days - LAGS)
            moments[j, i] = moments[i, j]
    return moments
