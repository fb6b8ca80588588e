"""The lower tail and the moments of a sliding window, which is kept sorted as it moves."""

from typing import NamedTuple

import numpy as np

from riskmath.arrays import Floats
from riskmath.compiled import compiled
from riskmath.moments import sample_moments


class Windows(NamedTuple):
    """One row a day. Losses are positive; `var` and `es` have a column for each probability."""

    var: Floats
    es: Floats
    worst: Floats
    deviation: Floats
    skewness: Floats
    excess_kurtosis: Floats


def first_window(values: Floats, days: int, length: int) -> Floats:
    """The sorted window before the last `days` values, with room to grow to `length`."""
    stop = max(len(values) - days, 0)
    window = np.full(length, np.inf)
    window[: min(stop, length)] = np.sort(values[max(stop - length, 0) : stop])
    return window


@compiled
def slide(window: Floats, values: Floats, newest: int) -> Floats:
    """Move a sorted window on to end with `values[newest]`, and give the part that is filled."""
    filled = min(newest + 1, len(window))
    gap = filled - 1
    if newest >= len(window):
        gap = 0
        for value in window:
            gap += value < values[newest - len(window)]
    insert(window[:filled], gap, values[newest])
    return window[:filled]


@compiled
def insert(ordered: Floats, gap: int, value: float) -> None:
    """Put `value` in its place among the sorted values, in exchange for the one at `gap`."""
    while gap > 0 and ordered[gap - 1] > value:
        ordered[gap] = ordered[gap - 1]
        gap -= 1
    while gap < len(ordered) - 1 and ordered[gap + 1] < value:
        ordered[gap] = ordered[gap + 1]
        gap += 1
    ordered[gap] = value


@compiled
def lower_tail(ordered: Floats, n: int, p: float) -> tuple[float, float]:
    """VaR and ES of a sample of n, given its lowest values in order.

    VaR is the order statistic at (n + 1) p, which a new value falls below with probability p.
    """
    rank = min(max((n + 1) * p, 1.0), len(ordered) - 1e-9)
    whole = int(rank)
    quantile = ordered[whole - 1] + (rank - whole) * (ordered[whole] - ordered[whole - 1])
    shortfall = 0.0
    for i in range(whole):
        shortfall += quantile - ordered[i]
    return -quantile, shortfall / (n * p) - quantile


@compiled
def summarise_windows(values: Floats, days: int, window: Floats, probabilities: Floats) -> Windows:
    """For the windows that end on the last `days` values, starting from `first_window`."""
    var, es = np.empty((days, len(probabilities))), np.empty((days, len(probabilities)))
    out = Windows(var, es, np.empty(days), np.empty(days), np.empty(days), np.empty(days))
    for day in range(days):
        ordered = slide(window, values, len(values) - days + day)
        for k, p in enumerate(probabilities):
            var[day, k], es[day, k] = lower_tail(ordered, len(ordered), p)
        out.worst[day] = -ordered[0]
        _, out.deviation[day], out.skewness[day], out.excess_kurtosis[day] = sample_moments(ordered)
    return out
