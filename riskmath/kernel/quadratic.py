"""Small dense linear algebra: Cholesky's method, and the optimiser's constrained step."""

import math

from riskmath.arrays import Floats
from riskmath.compiled import inner
from riskmath.kernel.layout import LOWER, PERSISTENCE, UPPER

MAX_PERSISTENCE = 0.99999
STEP_ROWS = 3
"""Rows of scratch that `best_step` needs, beside one for each coordinate."""


@inner
def factorize(a: Floats, size: int) -> None:
    """Overwrite the lower triangle with L, where L L' = a. A redundant column is left out."""
    for i in range(size):
        for j in range(i + 1):
            value = a[i, j]
            for k in range(j):
                value -= a[i, k] * a[j, k]
            if j < i:
                a[i, j] = value / a[j, j]
            else:
                a[i, i] = math.sqrt(value) if value > 1e-13 * abs(a[i, i]) else math.inf


@inner
def solve(factor: Floats, b: Floats) -> None:
    """Overwrite b with the solution of L L' x = b."""
    for i in range(len(b)):
        for k in range(i):
            b[i] -= factor[i, k] * b[k]
        b[i] /= factor[i, i]
    for i in range(len(b) - 1, -1, -1):
        for k in range(i + 1, len(b)):
            b[i] -= factor[k, i] * b[k]
        b[i] /= factor[i, i]


@inner
def best_step(
    x: Floats, gradient: Floats, curvature: Floats, limits: Floats, step: Floats, scratch: Floats
) -> None:
    """Maximise gradient's - s'curvature s / 2 with x + s within the limits, by active sets.

    `side` is -1 or 1 for a coordinate held at its lower or upper bound, and `capped` says that
    persistence is held at its cap, where `price` is the Lagrange multiplier.
    """
    size = len(x)
    side, move, tilt = scratch[size], scratch[size + 1], scratch[size + 2]
    slack = MAX_PERSISTENCE
    for i in range(size):
        step[i] = 0.0
        side[i] = -1.0 if x[i] <= limits[LOWER, i] else 1.0 if x[i] >= limits[UPPER, i] else 0.0
        slack -= limits[PERSISTENCE, i] * x[i]
    capped = slack < 1e-12

    for _ in range(4 * size):
        for i in range(size):
            move[i], tilt[i] = (0.0, 0.0) if side[i] else (gradient[i], limits[PERSISTENCE, i])
            for j in range(size):
                move[i] -= 0.0 if side[i] else curvature[i * size + j] * step[j]
                scratch[i, j] = 0.0 if side[i] or side[j] else curvature[i * size + j]
        factorize(scratch, size)
        solve(scratch, move)
        price, rise = 0.0, 0.0
        for i in range(size):
            rise += limits[PERSISTENCE, i] * move[i]
        if capped:
            solve(scratch, tilt)
            give = 0.0
            for i in range(size):
                give += limits[PERSISTENCE, i] * tilt[i]
            price, rise = rise / give if give > 0 else 0.0, 0.0

        # Go as far as the first constraint in the way, and hold that one.
        length, blocker = (max(slack, 0.0) / rise, size) if rise > max(slack, 0.0) else (1.0, -1)
        for i in range(size):
            move[i] -= price * tilt[i]
            room = limits[UPPER if move[i] > 0 else LOWER, i] - x[i] - step[i]
            if move[i] != 0 and room / move[i] < length:
                length, blocker = max(room / move[i], 0.0), i
        for i in range(size):
            step[i] += length * move[i]
        slack -= length * rise
        if blocker == size:
            capped = True
        elif blocker >= 0:
            side[blocker] = 1.0 if move[blocker] > 0 else -1.0
        elif price < 0:
            capped = False
        else:
            # Nothing is in the way: let go of the bound that pulls hardest inwards, if any does.
            strongest = 0.0
            for i in range(size):
                pull = gradient[i] - price * limits[PERSISTENCE, i]
                for j in range(size):
                    pull -= curvature[i * size + j] * step[j]
                if -side[i] * pull > strongest and limits[LOWER, i] < limits[UPPER, i]:
                    strongest, blocker = -side[i] * pull, i
            if blocker < 0:
                return
            side[blocker] = 0.0
