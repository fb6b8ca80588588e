"""Ten-day losses, by running the model forward along a fixed set of seeded paths.

A simulated day draws a rank u. Its return is the mean of two returns at that rank, the
residual's times the path's own volatility and one of the last year's, and it moves that
volatility as a real day would. A lognormal factor on each path stands for the error in the
volatility forecast itself.

The part of a fall that the day's limit blocks is carried into the next days. Past returns were cut
off by the limit too, so a path that reaches it also draws a backlog of sellers that they hide.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from riskmath.arrays import Floats
from riskmath.checks import MIN_RETURNS
from riskmath.compiled import compiled
from riskmath.models.calibrated.blend import TYPICAL_DEVIATION, TYPICAL_NU
from riskmath.models.calibrated.volatility import (
    FALL_WEIGHT,
    FAST_DECAY,
    MONTH_DECAY,
    RANGE_WEIGHT,
    SETTLING_DAYS,
    WICK,
)
from riskmath.models.calibrated.windows import insert, lower_tail, slide
from riskmath.models.cautious import WIDEST_LIMIT
from riskmath.models.interface import HORIZON

PATHS = 2048
WALKED = PATHS // 2
"""The better half of the paths hardly ever ends in the lower tail, so it is only counted."""
FEWEST_IN_TAIL = 2
"""With fewer paths beyond the VaR, as above a confidence of 99.9%, there is no figure."""
SEED = 1
YEAR_SHARE = 0.5
SPREAD = 0.35
"""The deviation of the log of the factor, whose mean square is 1."""
CRASH_SHARE, CRASH_POWER = 0.01, 0.13
"""A path in the worst share u of all is stretched by (CRASH_SHARE / u)^CRASH_POWER, if over 1."""
BACKLOG_CHANCE, OPENING_CHANCE, BACKLOG_LIMITS = 0.07, 0.2, 3.0
"""The chance of a backlog behind a simulated and a real day at the limit; its mean, in limits."""
YOUNG_MARGIN = 1.15

Singles = NDArray[np.float32]
Ranks = NDArray[np.uint32]


class Paths(NamedTuple):
    """`ranks` is days x paths. `spreads` and `backlogs` are one a path, and `opening_backlogs`
    are those of a stock that is at the limit already. `typical` is the typical stock's residual at
    each rank."""

    ranks: Ranks
    spreads: Singles
    backlogs: Singles
    opening_backlogs: Singles
    typical: Singles


@cache
def paths() -> Paths:
    """Picked evenly from 32 times as many, in the order of their totals under normal returns.

    This removes most of the sampling error from the tail, and puts the worst paths first. Among
    all the paths, each day takes every rank once.
    """
    random = np.random.default_rng(SEED)
    draws = random.standard_normal((HORIZON + 1, 32 * PATHS))
    shocks, spreads = draws[1:], np.exp(SPREAD * draws[0] - SPREAD**2)
    picked = np.argsort(spreads * shocks.sum(axis=0))[16::32]
    ranks = shocks[:, picked].argsort(axis=1).argsort(axis=1)
    shares = (np.arange(PATHS) + 0.5) / PATHS
    crashes = np.maximum(CRASH_SHARE / shares, 1) ** CRASH_POWER
    # Multiples of the golden ratio spread evenly over any run of neighbouring paths.
    shuffled = (0.5 + np.arange(WALKED) * (np.sqrt(5) - 1) / 2) % 1
    deviation = TYPICAL_DEVIATION * np.sqrt(1 - 2 / TYPICAL_NU)
    return Paths(
        np.ascontiguousarray(ranks[:, :WALKED], dtype=np.uint32),
        (spreads[picked] * crashes)[:WALKED].astype(np.float32),
        _backlog(BACKLOG_CHANCE, shuffled),
        _backlog(OPENING_CHANCE, shares[:WALKED]),
        (YOUNG_MARGIN * deviation * stdtrit(TYPICAL_NU, shares)).astype(np.float32),
    )


def _backlog(chance: float, shares: Floats) -> Singles:
    """The backlog that this share of days at the limit exceed. Its size is exponential."""
    return (BACKLOG_LIMITS * np.maximum(np.log(chance / shares), 0)).astype(np.float32)


@compiled
def simulate(
    states: Floats,
    residuals: Floats,
    returns: Floats,
    largest: Floats,
    pressure: Floats,
    residual_window: Floats,
    year_window: Floats,
    probabilities: Floats,
    paths: Paths,
) -> tuple[Floats, Floats]:
    """Ten-day VaR and ES on the last days, for each of which there is a row of `states`.

    A state is the fast, month and steady part of the scale. `largest` is that of `Limits`, and
    `pressure` multiplies the opening backlog. The windows come from `first_window`.
    """
    days = len(states)
    var, es = np.empty((days, len(probabilities))), np.empty((days, len(probabilities)))
    filtered, plain = np.empty(PATHS, np.float32), np.empty(PATHS, np.float32)
    worst = np.empty(min(int((PATHS + 1) * probabilities[0]) + 2, WALKED))
    for day in range(days):
        t = len(returns) - days + day
        state = states[day, 0], states[day, 1], states[day, 2]
        year = slide(year_window, returns, t)
        own = slide(residual_window, residuals, t - SETTLING_DAYS) if t >= SETTLING_DAYS else year
        if t < MIN_RETURNS - 1:
            for rank, typical in enumerate(paths.typical):
                filtered[rank], plain[rank] = typical, typical * sum(state)
        else:
            _by_rank(own, filtered)
            _by_rank(year, plain)
        worst[:] = np.inf
        for total in _path_returns(state, filtered, plain, largest[day], pressure[day], paths):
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
    state: tuple[float, float, float],
    filtered: Singles,
    plain: Singles,
    largest: Floats,
    pressure: float,
    paths: Paths,
) -> Singles:
    """The recursion of `filter_volatility` from closes alone, in single precision for speed.

    `wanted` is where a path's price would be without limits, and `totals` where it is.
    """
    single = np.float32
    fast, month = np.full(WALKED, state[0], single), np.full(WALKED, state[1], single)
    wanted, totals = np.zeros(WALKED, single), np.zeros(WALKED, single)
    residuals, draws = np.empty(WALKED, single), np.empty(WALKED, single)
    spreads, backlogs, steady = paths.spreads, paths.backlogs.copy(), single(state[2])
    limit = single(0)
    for day, ranks in enumerate(paths.ranks):
        # The steps of `largest` shrink to nothing at the lowest price, but the limit does not.
        before, bottom = limit, single(-largest[day])
        if limit < np.inf:
            limit = max(limit, single(largest[day] - (largest[day - 1] if day else 0)))
        size = min(limit, single(WIDEST_LIMIT))
        if pressure > 0 and before == 0 and limit > 0:
            for i in range(WALKED):
                wanted[i] -= single(pressure) * size * paths.opening_backlogs[i]
                backlogs[i] = 0
        for i in range(WALKED):
            residuals[i], draws[i] = filtered[ranks[i]], plain[ranks[i]]
        for i in range(WALKED):
            scale = fast[i] + month[i] + steady
            r = single(1 - YEAR_SHARE) * residuals[i] * scale + single(YEAR_SHARE) * draws[i]
            month[i] += single(1 - MONTH_DECAY) * (abs(r) - month[i])
            shock = single(RANGE_WEIGHT) * abs(r) + single(FALL_WEIGHT / 2) * (abs(r) - r)
            shock += single(WICK * (2 * RANGE_WEIGHT + FALL_WEIGHT)) * month[i]
            fast[i] += single(1 - FAST_DECAY) * (shock - fast[i])
            draws[i] = r * spreads[i]
        for i in range(WALKED):
            free, lowest = wanted[i] + draws[i], totals[i] - limit
            hidden = backlogs[i] * single(free < lowest)
            backlogs[i] -= hidden
            wanted[i] = free - size * hidden
            totals[i] = max(free, lowest, bottom)
    return totals
