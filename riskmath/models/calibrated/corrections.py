"""Corrections that a series of forecasts learns from its own breaches.

    figure_t = blend_t exp(level + aftershock [breach on t])
    level      += gain (breach - p)         every day
    aftershock += 0.15 (breach - p)         on the day after a breach

The first makes breaches as frequent as they should be, and the second keeps them from coming
in pairs. Each function carries a `memory`, which it updates in place.
"""

import math

import numpy as np

from riskmath.arrays import Floats
from riskmath.compiled import compiled

LOWEST, HIGHEST = -0.5, 0.7
"""Bounds on the level, so that a long spell of either kind is soon forgotten."""
FIRST_AFTERSHOCK = 3.5
"""In gains: 7% at a confidence of 95%, and 17% at 99%."""
AFTERSHOCK_GAIN = 0.15
PERIOD_GAIN = 0.4
"""In gains. Overlapping periods are breached in runs, each of which tells little more than one."""

TIE = 1e-12
"""A fall of one tick differs from the floor of one tick by rounding, and is no breach."""

LEVEL, AFTERSHOCK, BREACHED, LAST_FIGURE, DAILY_MEMORY = range(5)


@compiled
def gain(p: float) -> float:
    """Rarer breaches each count for more: 0.02 at a confidence of 95%, and 0.045 from 99%."""
    return 0.0045 / math.sqrt(max(p, 0.01))


@compiled
def correct_days(blend: Floats, returns: Floats, floor: Floats, p: float, memory: Floats) -> Floats:
    """One-day figures. `returns[t]` is the outcome of the figure before `blend[t]`."""
    figures = np.empty(len(blend))
    for t in range(len(blend)):
        if memory[LAST_FIGURE] > 0:
            breach = returns[t] < -memory[LAST_FIGURE] - TIE
            memory[LEVEL] = min(max(memory[LEVEL] + gain(p) * (breach - p), LOWEST), HIGHEST)
            learned = memory[AFTERSHOCK] + memory[BREACHED] * AFTERSHOCK_GAIN * (breach - p)
            memory[AFTERSHOCK] = min(max(learned, -FIRST_AFTERSHOCK * gain(p)), HIGHEST)
            memory[BREACHED] = breach
        else:
            memory[BREACHED] = 0
        aftershock = memory[BREACHED] * (FIRST_AFTERSHOCK * gain(p) + memory[AFTERSHOCK])
        figures[t] = blend[t] * math.exp(memory[LEVEL] + aftershock)
        memory[LAST_FIGURE] = figures[t]
        if figures[t] < floor[t]:
            # The floor will stand in, so a calm day is no sign that the blend is too high.
            memory[LAST_FIGURE] = floor[t]
            memory[LEVEL] += gain(p) * p
    return figures


@compiled
def correct_periods(
    blend: Floats, outcomes: Floats, floor: Floats, p: float, memory: Floats
) -> Floats:
    """Figures over several days. `memory` is the level, then those whose outcome is not in.

    `outcomes[t]` is the return of the period that ends on the day of `blend[t]`.
    """
    figures = np.empty(len(blend))
    for t in range(len(blend)):
        if memory[1] > 0:
            step = PERIOD_GAIN * gain(p) * ((outcomes[t] < -memory[1]) - p)
            memory[LEVEL] = min(max(memory[LEVEL] + step, LOWEST), HIGHEST)
        figures[t] = blend[t] * math.exp(memory[LEVEL])
        if figures[t] < floor[t]:
            figures[t] = floor[t]
            memory[LEVEL] += PERIOD_GAIN * gain(p) * p
        for waiting in range(1, len(memory) - 1):
            memory[waiting] = memory[waiting + 1]
        memory[-1] = figures[t]
    return figures
