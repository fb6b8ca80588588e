"""Where a cold fit begins. The likelihood has several peaks, so there are several starts."""

import math

import numpy as np

from riskmath.arrays import Floats
from riskmath.compiled import compiled, inner
from riskmath.kernel.layout import (
    DESIGN,
    RESIDUAL,
    RETURNS,
    SCRATCH,
    SCRATCH_2,
    SCRATCH_3,
    VARIANCE,
    Layout,
)
from riskmath.kernel.likelihood import load
from riskmath.kernel.quadratic import factorize, solve
from riskmath.kernel.vectors import add, assign, dot, fill, recurse

VARIANCE_STARTS = ((0.1, 0.8), (0.02, 0.975), (0.2, 0.1))
"""alpha and beta: the usual persistence, a slowly drifting variance, and short bursts."""

START_NU = 5.0

COMMON_FACTORS = np.array(
    [(root, 0.0) for root in (-0.95, -0.8, -0.5, 0.5, 0.8, 0.95)]
    + [(math.cos(math.pi * turn / 12), -0.75) for turn in range(1, 12)]
)
"""Partial autocorrelations of polynomials with one real root, then with a complex pair."""


@compiled
def scale_data(returns: Floats, regressors: Floats, units: Floats, b: Floats, work: Floats) -> bool:
    """Load the data in units that give the regressors and the least-squares residuals unit size.

    Leaves the least-squares coefficients in `b`. False if the residuals do not vary.
    """
    n, count = len(returns), len(units)
    fill(units, 1.0)
    load(returns, regressors, units, work)
    gram, residuals = np.empty((count, count)), work[RETURNS, :n]
    for i in range(count):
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
        b[i] *= units[i] / unit
    units[0] = unit
    load(returns, regressors, units, work)
    return True


@inner
def start_variance(at: Layout, x: Floats, alpha: float, beta: float) -> None:
    """White noise of unit variance, with alpha and beta shared evenly among their lags."""
    beta = beta if at.shape > at.beta else 0.0
    for k in range(at.delta, at.size):
        if k == at.omega:
            x[k] = 1 - alpha - beta
        elif at.alpha <= k < at.beta:
            x[k] = alpha / (at.gamma - at.alpha)
        elif at.beta <= k < at.shape:
            x[k] = beta / (at.shape - at.beta)
        else:
            x[k] = 1 / START_NU if k == at.shape else 0.0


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
        assign(filtered, 1.0, e[:n])
        recurse(filtered, 1.0, weights[: 2 if r2 else 1])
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
