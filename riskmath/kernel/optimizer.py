"""Maximise the likelihood under its linear constraints: BFGS, started from Fisher's information."""

import math

import numpy as np

from riskmath.arrays import Floats, Integers
from riskmath.compiled import compiled, inner
from riskmath.kernel.coordinates import pull_back, to_parameters
from riskmath.kernel.layout import (
    DESIGN,
    LOWER,
    NORMAL,
    RESIDUAL,
    SKEWED,
    STUDENT,
    UPPER,
    VARIANCE,
    Layout,
)
from riskmath.kernel.quadratic import STEP_ROWS, best_step
from riskmath.kernel.steps import AFTER_RESIDUALS, BOTH_WAYS, FORWARD, run
from riskmath.kernel.vectors import assign, dot

MAX_ITERATIONS = 200
RESTART_EVERY = 25
MAX_BACKTRACKS = 12
KINK_LENGTH, KINK_GAIN = 0.1, 1e-3
"""A step that is cut to this share of its length, and gains this little, has met a kink."""
SAME_PEAK = 8.0
"""A climb has nothing new to find once it is this near a known peak, in squared standard errors."""


@compiled
def maximize(
    at: Layout,
    steps: Integers,
    bounds: Floats,
    solution: Floats,
    work: Floats,
    n: int,
    tolerance: float,
    known: Floats,
) -> tuple[float, bool, int]:
    """Climb, in place, until a step promises less log-likelihood than `tolerance`.

    `solution` holds the point, then the curvature (minus the Hessian) as far as earlier climbs
    have learnt it; a zero at its start marks it unknown. Returns the log-likelihood, whether it
    converged, and the passes used. The workspace is left with that point's residuals and variances.

    `known` is a solution found earlier, or empty. A climb that heads for it ends with NaN.
    At a kink the gradient by the mean misleads, so the mean is held there while the rest climbs on.
    """
    size, limits, may_hold = at.size, np.empty((3, at.size)), at.kinked > 0
    for row in range(3):
        assign(limits[row], 1.0, bounds[row, :size])
    x, curvature = solution[:size], solution[size:]
    scratch = np.empty((size + STEP_ROWS + 6, size))
    p, trial, step, pushed = scratch[-1], scratch[-2], scratch[-3], scratch[-4]
    gradient, trial_gradient = scratch[-5], scratch[-6]
    value = _evaluate(at, steps, x, p, work, n, gradient)
    passes, age, converged, stuck = 1, 0, False, not curvature[0] > 0
    if not math.isfinite(value):
        return math.nan, False, passes

    for _ in range(MAX_ITERATIONS):
        restarted = stuck or age == RESTART_EVERY
        if restarted:
            _information(at, steps, x, p, work, n, curvature)
            age = 0
        best_step(x, gradient, curvature, limits, step, scratch)
        slope = dot(gradient, step)
        if abs(slope) < 2 * tolerance:
            converged = True
            break

        if len(known) and slope < SAME_PEAK and _heads_for(known, x, step, curvature, pushed):
            return math.nan, False, passes

        length, gain, stuck = 1.0, 0.0, True
        for _ in range(MAX_BACKTRACKS if slope > 0 else 0):
            for i in range(size):
                trial[i] = min(max(x[i] + length * step[i], limits[LOWER, i]), limits[UPPER, i])
            gain = _evaluate(at, steps, trial, p, work, n, trial_gradient) - value
            passes += 1
            if 1e-4 * length * slope < gain < math.inf:
                stuck = False
                break
            peak = 0.5 * length * slope / (length * slope - gain)  # of the parabola through both
            length *= peak if peak > 0.1 else 0.1
        if not stuck:
            for i in range(size):
                step[i], x[i] = trial[i] - x[i], trial[i]
                gradient[i] -= trial_gradient[i]
            _update(curvature, step, gradient, pushed)
            assign(gradient, 1.0, trial_gradient)
            value, age = value + gain, age + 1
        if may_hold and (stuck or (length <= KINK_LENGTH and gain < KINK_GAIN)):
            assign(limits[LOWER], 1.0, x[: at.omega])
            assign(limits[UPPER], 1.0, x[: at.omega])
            may_hold = False
        elif stuck and restarted:
            converged = abs(slope) < 1e-4  # what is left to gain is lost in rounding
            break

    if stuck or restarted:
        to_parameters(at, x, p)
        run(steps, FORWARD, at, p, work, n, step)
    return value, converged, passes


@inner
def _evaluate(
    at: Layout, steps: Integers, x: Floats, p: Floats, work: Floats, n: int, gradient: Floats
) -> float:
    to_parameters(at, x, p)
    value = run(steps, BOTH_WAYS, at, p, work, n, gradient)
    pull_back(at, x, p, gradient)
    return value


@inner
def _heads_for(known: Floats, x: Floats, step: Floats, curvature: Floats, gap: Floats) -> bool:
    """Whether x + step is on the known peak, by that peak's curvature and by this climb's."""
    size, distance = len(x), 0.0
    for i in range(size):
        gap[i] = x[i] + step[i] - known[i]
    for i in range(size):
        distance += gap[i] * (dot(known[size + i * size :], gap) + dot(curvature[i * size :], gap))
    return distance < SAME_PEAK


@inner
def _update(curvature: Floats, step: Floats, fall: Floats, pushed: Floats) -> None:
    """BFGS from the gradient's fall over a step. Powell's damping keeps it positive definite."""
    size = len(step)
    for i in range(size):
        pushed[i] = dot(curvature[i * size :], step)
    expected, seen = dot(step, pushed), dot(step, fall)
    if seen < 0.2 * expected:
        share = 0.8 * expected / (expected - seen)
        for i in range(size):
            fall[i] = share * fall[i] + (1 - share) * pushed[i]
        seen = 0.2 * expected
    for i in range(size if expected > 0 else 0):
        for j in range(size):
            curvature[i * size + j] += fall[i] * fall[j] / seen - pushed[i] * pushed[j] / expected


@compiled
def _information(
    at: Layout, steps: Integers, x: Floats, p: Floats, work: Floats, n: int, out: Floats
) -> None:
    """Fisher's information, roughly: it only aims the first steps, so differences will do.

    Under Student's t, a day's information is nu (nu + 1) / ((nu - 2) (nu + 3)) in de / s,
    nu / (2 (nu + 3)) in dh / h, and 3 / ((nu + 1) (nu - 2) (nu + 3)) between dh / h and nu.
    A t of middling tails stands in for the GED and Johnson's SU.
    """
    size, bump = at.size, 1e-7
    moving_e = at.shape if at.d > at.delta else at.omega  # how many coordinates move the residuals
    e, h = work[RESIDUAL], work[VARIANCE]
    by_e, by_h = np.empty((at.shape + 2, n)), np.empty((at.shape + 2, n))
    base_e, base_h, per_s, per_h = by_e[-1], by_h[-1], by_e[-2], by_h[-2]
    to_parameters(at, x, p)
    run(steps, FORWARD, at, p, work, n, out)
    for t in range(n):
        base_e[t], base_h[t] = e[t], h[t]
        per_h[t] = 1 / (bump * h[t])
        per_s[t] = per_h[t] * math.sqrt(h[t])
    for k in range(at.shape - 1, -1, -1):  # first those that leave the residuals as they are
        kept, de, dh = x[k], by_e[k], by_h[k]
        x[k] += bump
        to_parameters(at, x, p)
        x[k] = kept
        run(steps[0 if k < moving_e else AFTER_RESIDUALS :], FORWARD, at, p, work, n, out)
        for t in range(n):
            dh[t] = (h[t] - base_h[t]) * per_h[t]
        for t in range(n if k < moving_e else 0):
            de[t] = (e[t] - base_e[t]) * per_s[t]

    is_t = at.distribution == STUDENT or at.distribution == SKEWED
    nu = p[at.shape] if is_t else 1e6 if at.distribution == NORMAL else 5.0
    location, scale = nu * (nu + 1) / ((nu - 2) * (nu + 3)), nu / (2 * (nu + 3))
    across = -3 * nu * nu / ((nu + 1) * (nu - 2) * (nu + 3))  # for the coordinate 1 / nu
    for i in range(size):
        for j in range(i + 1):
            value = 0.0
            if i < at.shape:
                value = scale * dot(by_h[i], by_h[j])
                value += location * dot(by_e[i], by_e[j]) if i < moving_e else 0.0
            elif is_t and j < i == at.shape:
                value = across * dot(by_h[j], work[DESIGN])
            elif is_t and j == i == at.shape:
                value = n * (across * across / scale + 1.5 * nu * nu / ((nu + 1) * (nu + 1)))
            elif j == i:
                value = float(n)
            out[i * size + j] = out[j * size + i] = value
        # Where AR and MA factors cancel, or a regressor is all zero, the information is singular.
        out[i * size + i] += 1e-3 * n if at.ar <= i < at.omega else 1e-8 * n
