"""A volatility that answers at once to a wide or falling day, and slowly to the rest.

    shock_t = 0.3 (high_t - low_t) + 0.2 (-low_t)
    scale_t = average(shock, 0.2) + average(|r|, 0.94) + 0.25 average(|r|, 0.99) + 0.2 tick_t

High and low include the reference price, so their distance is the true range. Each average is
exponential, with the decay shown.
"""

import math
from typing import NamedTuple

import numpy as np

from riskmath.arrays import Floats
from riskmath.compiled import compiled

RANGE_WEIGHT, FALL_WEIGHT, YEAR_WEIGHT, TICK_WEIGHT = 0.3, 0.2, 0.25, 0.2
FAST_DECAY, MONTH_DECAY, YEAR_DECAY = 0.2, 0.94, 0.99
WICK = 0.5
"""An unknown high or low is taken to lie this many mean absolute returns beyond the close."""
SETTLING_DAYS = 10
LARGEST_RESIDUAL = 10.0
"""The first move after a long stillness would otherwise be a residual without bound."""


class Volatility(NamedTuple):
    """At each day's close, scale = fast + month + steady. A residual is r_t / scale_(t-1)."""

    fast: Floats
    month: Floats
    steady: Floats
    residuals: Floats


@compiled
def filter_volatility(returns: Floats, high: Floats, low: Floats, tick: Floats) -> Volatility:
    n = len(returns)
    out = Volatility(np.empty(n), np.empty(n), np.empty(n), np.empty(n))
    fast = month = year = scale = 0.0
    for t, r in enumerate(returns):
        out.residuals[t] = min(max(r / (scale + 1e-300), -LARGEST_RESIDUAL), LARGEST_RESIDUAL)
        # Until an average has as many days as its decay spans, it is their plain mean.
        month += max(1 - MONTH_DECAY, 1 / (t + 1)) * (abs(r) - month)
        year += max(1 - YEAR_DECAY, 1 / (t + 1)) * (abs(r) - year)
        rise, fall = max(r, 0.0), max(-r, 0.0)
        rise = max(rise, high[t]) if math.isfinite(high[t]) else rise + WICK * month
        fall = max(fall, -low[t]) if math.isfinite(low[t]) else fall + WICK * month
        fast += (1 - FAST_DECAY) * (RANGE_WEIGHT * (rise + fall) + FALL_WEIGHT * fall - fast)
        steady = YEAR_WEIGHT * year + TICK_WEIGHT * tick[t]
        out.fast[t], out.month[t], out.steady[t] = fast, month, steady
        scale = fast + month + steady
    return out
