"""Corrections that a series of forecasts learns from its own breaches.

    figure_t = blend_t exp(level + aftershock [breach on t])
    level      += gain (breach - p)         every day
    aftershock += 0.25 (breach - p)         on the day after a breach

The first makes breaches as frequent as they should be, and the second keeps them from depending
on each other. Each function carries a `memory`, which it updates in place, and keeps its figures
between `floor` and `cap`.
"""

import math

import numpy as np

from riskmath.arrays import Floats
from riskmath.compiled import compiled

LOWEST, HIGHEST = -0.5, 0.7
"""Bounds on each correction, so that a long spell of either kind is soon forgotten."""
AFTERSHOCK_GAIN = 0.25
PERIOD_GAIN = 0.5
"""In gains. Overlapping periods are breached in runs, each of which tells little more than one."""
CAPPED_WEIGHT = 0.5
"""A figure at the cap cannot be breached, so its calm day is weak evidence that it was too high."""

LEVEL, AFTERSHOCK, BREACHED, LAST_FIGURE, LAST_WEIGHT, DAILY_MEMORY = range(6)


@compiled
def gain(p: float) -> float:
    """Rarer breaches each count for more: 0.02 at a confidence of 95%, and 0.045 from 99%."""
    return 0.0045 / math.sqrt(max(p, 0.01))


@compiled
def correct_days(
    blend: Floats, returns: Floats, floor: Floats, cap: Floats, p: float, memory: Floats
) -> Floats:
    """One-day figures. `returns[t]` is the outcome of the figure before `blend[t]`."""
    figures = np.empty(len(blend))
    for t in range(len(blend)):
        if memory[LAST_FIGURE] > 0:
            breach = returns[t] < -memory[LAST_FIGURE]
            surprise = breach - memory[LAST_WEIGHT] * p
            memory[LEVEL] = _bounded(memory[LEVEL] + gain(p) * surprise)
            step = memory[BREACHED] * AFTERSHOCK_GAIN * surprise
            memory[AFTERSHOCK] = _bounded(memory[AFTERSHOCK] + step)
            memory[BREACHED] = breach
        figure = blend[t] * math.exp(memory[LEVEL] + memory[BREACHED] * memory[AFTERSHOCK])
        figures[t] = memory[LAST_FIGURE] = max(min(figure, cap[t]), floor[t])
        memory[LAST_WEIGHT] = _weight(figure, floor[t], cap[t])
    return figures


@compiled
def correct_periods(
    blend: Floats, outcomes: Floats, floor: Floats, cap: Floats, p: float, memory: Floats
) -> Floats:
    """Figures over several days. `memory` is the level, then those whose outcome is not in.

    `outcomes[t]` is the return of the period that ends on the day of `blend[t]`.
    """
    figures = np.empty(len(blend))
    for t in range(len(blend)):
        if memory[1] > 0:
            step = PERIOD_GAIN * gain(p) * ((outcomes[t] < -memory[1]) - p)
            memory[LEVEL] = _bounded(memory[LEVEL] + step)
        figure = blend[t] * math.exp(memory[LEVEL])
        figures[t] = max(min(figure, cap[t]), floor[t])
        # Gives back now what the calm period will take when its outcome is in.
        memory[LEVEL] += PERIOD_GAIN * gain(p) * p * (1 - _weight(figure, floor[t], cap[t]))
        for waiting in range(1, len(memory) - 1):
            memory[waiting] = memory[waiting + 1]
        memory[-1] = figures[t]
    return figures


@compiled
def _weight(figure: float, floor: float, cap: float) -> float:
    """Where the floor stands in, a calm day is no sign that the blend is too high."""
    if figure < floor or cap <= floor:
        return 0.0
    return CAPPED_WEIGHT if figure >= cap else 1.0


@compiled
def _bounded(correction: float) -> float:
    return min(max(correction, LOWEST), HIGHEST)
