"""Ten-day losses, by running the model forward along a fixed set of seeded paths.

A simulated day draws a rank u. Its return is the mean of two returns at that rank, the
residual's times the path's own volatility and one of the last year's, and it moves that
volatility as a real day would. A lognormal factor on each path's total stands for the error in
the volatility forecast itself.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from riskmath.arrays import Floats
from riskmath.compiled import compiled
from riskmath.models.calibrated.volatility import (
    FALL_WEIGHT,
    FAST_DECAY,
    MONTH_DECAY,
    RANGE_WEIGHT,
    WICK,
    Volatility,
)
from riskmath.models.calibrated.windows import insert, lower_tail, slide

HORIZON = 10
PATHS = 2048
FEWEST_IN_TAIL = 2
"""With fewer paths beyond the VaR, as above a confidence of 99.9%, there is no figure."""
SEED = 1
YEAR_SHARE = 0.5
SPREAD = 0.35
"""The deviation of the log of the factor, whose mean square is 1."""

Singles = NDArray[np.float32]
Ranks = NDArray[np.uint32]


class Paths(NamedTuple):
    """`ranks` is days x paths, and each day takes every rank once. `spreads` is one a path."""

    ranks: Ranks
    spreads: Singles


@cache
def paths() -> Paths:
    """Picked evenly from 32 times as many, in the order of their totals under normal returns.

    This removes most of the sampling error from the tail, and puts the worst paths first.
    """
    draws = np.random.default_rng(SEED).standard_normal((HORIZON + 1, 32 * PATHS))
    shocks, spreads = draws[1:], np.exp(SPREAD * draws[0] - SPREAD**2)
    picked = np.argsort(spreads * shocks.sum(axis=0))[16::32]
    ranks = shocks[:, picked].argsort(axis=1).argsort(axis=1)
    return Paths(np.ascontiguousarray(ranks, dtype=np.uint32), spreads[picked].astype(np.float32))


@compiled
def simulate(
    volatility: Volatility,
    residuals: Floats,
    returns: Floats,
    days: int,
    residual_window: Floats,
    year_window: Floats,
    probabilities: Floats,
    paths: Paths,
) -> tuple[Floats, Floats]:
    """Ten-day VaR and ES on the last `days` days. The windows come from `first_window`."""
    var, es = np.empty((days, len(probabilities))), np.empty((days, len(probabilities)))
    filtered, plain = np.empty(PATHS, np.float32), np.empty(PATHS, np.float32)
    worst = np.empty(min(int((PATHS + 1) * probabilities[0]) + 2, PATHS))
    for day in range(days):
        t = len(returns) - days + day
        _by_rank(slide(residual_window, residuals, len(residuals) - days + day), filtered)
        _by_rank(slide(year_window, returns, t), plain)
        state = volatility.fast[t], volatility.month[t], volatility.steady[t]
        worst[:] = np.inf
        for total in _path_returns(state, filtered, plain, paths):
            if total < worst[-1]:
                insert(worst, len(worst) - 1, np.float64(total))
        for k, p in enumerate(probabilities):
            is_seen = p * PATHS >= FEWEST_IN_TAIL
            var[day, k], es[day, k] = lower_tail(worst, PATHS, p) if is_seen else (np.nan, np.nan)
    return var, es


@compiled
def _by_rank(ordered: Floats, table: Singles) -> None:
    """Stretch a sorted sample over the ranks, and centre it: a past drift foretells nothing."""
    total = 0.0
    for rank in range(PATHS):
        value = ordered[np.uint32((2 * rank + 1) * len(ordered) // (2 * PATHS))]
        table[rank] = value
        total += value
    for rank in range(PATHS):
        table[rank] -= np.float32(total / PATHS)


@compiled
def _path_returns(
    state: tuple[float, float, float], filtered: Singles, plain: Singles, paths: Paths
) -> Singles:
    """The recursion of `filter_volatility` from closes alone, in single precision for speed."""
    single = np.float32
    fast, month, totals = np.empty(PATHS, single), np.empty(PATHS, single), np.empty(PATHS, single)
    residuals, draws = np.empty(PATHS, single), np.empty(PATHS, single)
    fast[:], month[:], totals[:], steady = state[0], state[1], 0, single(state[2])
    for ranks in paths.ranks:
        for i in range(PATHS):
            residuals[i], draws[i] = filtered[ranks[i]], plain[ranks[i]]
        for i in range(PATHS):
            scale = fast[i] + month[i] + steady
            r = single(1 - YEAR_SHARE) * residuals[i] * scale + single(YEAR_SHARE) * draws[i]
            totals[i] += r
            month[i] += single(1 - MONTH_DECAY) * (abs(r) - month[i])
            shock = single(RANGE_WEIGHT) * abs(r) + single(FALL_WEIGHT / 2) * (abs(r) - r)
            shock += single(WICK * (2 * RANGE_WEIGHT + FALL_WEIGHT)) * month[i]
            fast[i] += single(1 - FAST_DECAY) * (shock - fast[i])
    for i in range(PATHS):
        totals[i] *= paths.spreads[i]
    return totals
