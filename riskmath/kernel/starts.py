"""Where a cold fit begins. The likelihood has several peaks, so there are several starts."""

import math

import numpy as np

from riskmath.arrays import Floats
from riskmath.compiled import compiled, inner
from riskmath.kernel.bounds import MAX_ASYMMETRY
from riskmath.kernel.layout import (
    APARCH,
    DESIGN,
    GARCH,
    GED,
    NORMAL,
    RESIDUAL,
    RETURNS,
    SCRATCH,
    SCRATCH_2,
    SCRATCH_3,
    VARIANCE,
    Layout,
)
from riskmath.kernel.quadratic import factorize, solve
from riskmath.kernel.vectors import ONWARD, add, assign, dot, fill, recurse

GRID = 2.0**-32
"""Scaled data is rounded to this, so that the same returns in another unit give the same bits.
Where peaks lie close together, a last digit can decide between them."""

_START_GRID = 2.0**-16
_KINDS = Layout._fields.index("size") + 1

COMMON_FACTORS = np.array(
    [(root, 0.0) for root in (-0.95, -0.8, -0.5, 0.5, 0.8, 0.95)]
    + [(math.cos(math.pi * turn / 12), -0.75) for turn in range(1, 12)]
)
"""Partial autocorrelations of polynomials with one real root, then with a complex pair."""


@compiled
def load(returns: Floats, regressors: Floats, units: Floats, work: Floats) -> None:
    """Copy the data into the workspace, each series over its unit, with zeros for tomorrow."""
    n, row, factor = len(returns), work[RETURNS], 1 / (units[0] * GRID)
    for t in range(n):
        row[t] = np.rint(returns[t] * factor) * GRID
    row[n] = 0.0
    fill(work[DESIGN], 1.0)
    for j in range(1, len(units)):
        for t in range(n):
            work[DESIGN + j, t] = np.rint(regressors[t, j - 1] / (units[j] * GRID)) * GRID
        work[DESIGN + j, n] = 0.0


@compiled
def scale_data(returns: Floats, regressors: Floats, units: Floats, b: Floats, work: Floats) -> bool:
    """Load the data in units that give the regressors and the least-squares residuals unit size.

    Leaves the least-squares coefficients in `b`. False if the residuals do not vary.
    """
    n, count = len(returns), len(units)
    gram, residuals = np.empty((count, count)), work[RETURNS, :n]
    assign(residuals, 1.0, returns)
    for i in range(count):
        for t in range(n):
            work[DESIGN + i, t] = regressors[t, i - 1] if i else 1.0
        b[i] = dot(residuals, work[DESIGN + i])
        for j in range(i + 1):
            gram[i, j] = dot(work[DESIGN + i, :n], work[DESIGN + j])
        units[i] = math.sqrt(gram[i, i] / n) if gram[i, i] > 0 else 1.0
    factorize(gram, count)
    solve(gram, b)
    squares = dot(residuals, residuals)
    for i in range(count):
        add(residuals, -b[i], work[DESIGN + i])
    unit = math.sqrt(dot(residuals, residuals) / n)
    if not n * unit * unit > 1e-22 * squares:
        return False
    for i in range(count):
        b[i] = np.rint(b[i] * units[i] / (unit * _START_GRID)) * _START_GRID
    units[0] = unit
    load(returns, regressors, units, work)
    return True


@inner
def extend(nested: Layout, x: Floats, at: Layout, out: Floats) -> None:
    """The point `x` of a nested model as a point of this one, with the same likelihood."""
    fill(out[: at.size], 0.0)
    first = 0
    for kind in range(_KINDS):
        assign(out[at[kind - 1] if kind else 0 :], 1.0, x[first : nested[kind]])
        first = nested[kind]
    if at.distribution == GED and nested.distribution == NORMAL:
        out[at.shape] = 1 / 2
    if at.family == GARCH and nested.beta == nested.gamma:
        assign(out[at.gamma :], 1.0, out[at.alpha : at.alpha + at.beta - at.gamma])
    if at.family == APARCH and nested.family == GARCH:
        out[at.power] = 2.0
        for i in range(at.gamma - at.alpha):
            up, down = math.sqrt(out[at.alpha + i]), math.sqrt(out[at.gamma + i])
            gamma = (down - up) / (down + up) if down + up else 0.0
            out[at.alpha + i] = (up + down) * (up + down) / 4
            out[at.gamma + i] = min(max(gamma, -MAX_ASYMMETRY), MAX_ASYMMETRY)


@compiled
def promising_factors(work: Floats, n: int) -> tuple[int, int]:
    """The rows of COMMON_FACTORS, of first and of second order, near which ARMA terms gain most.

    A factor c(B) in both polynomials leaves white noise, and the peaks of a mixed model lie just
    off that ridge. The score test of the residuals against lags of e / c(B) says where.
    """
    e, h, filtered = work[RESIDUAL], work[VARIANCE, 2:], work[SCRATCH, :n]
    lag1, lag2 = filtered[1:], filtered
    weighted1, weighted2 = work[SCRATCH_2, : n - 2], work[SCRATCH_3, : n - 2]
    weights, first, second, best_first, best_second = np.empty(2), 0, 0, -1.0, -1.0
    for row in range(len(COMMON_FACTORS)):
        r1, r2 = COMMON_FACTORS[row, 0], COMMON_FACTORS[row, 1]
        weights[0], weights[1] = r1 * (1 - r2), r2
        recurse(filtered, e, 1.0, weights[: 2 if r2 else 1], ONWARD)
        for t in range(n - 2):
            weighted1[t], weighted2[t] = lag1[t] / h[t], lag2[t] / h[t]
        s1, s2 = dot(weighted1, e[2:]), dot(weighted2, e[2:])
        m11, m12, m22 = dot(weighted1, lag1), dot(weighted1, lag2), dot(weighted2, lag2)
        one = s1 * s1 / m11
        two = (s1 * s1 * m22 - 2 * s1 * s2 * m12 + s2 * s2 * m11) / (m11 * m22 - m12 * m12)
        if not r2 and one > best_first:
            first, best_first = row, one
        if r2 and two > best_second:
            second, best_second = row, two
    return first, second
