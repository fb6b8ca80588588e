"""The optimiser's coordinates, in which all the constraints are linear.

AR and MA coefficients become partial autocorrelations: any values in (-1, 1) give a stationary
and invertible model (Monahan, "A note on enforcing stationarity in autoregressive-moving average
models"). gamma becomes alpha + gamma, and nu becomes 1 / nu. The rest are the parameters.
"""

import numpy as np

from riskmath.arrays import Floats
from riskmath.compiled import compiled, inner
from riskmath.kernel.layout import Layout

MAX_PERSISTENCE = 0.99999
MAX_CORRELATION = 0.9999
MAX_D = 0.499
MIN_OMEGA = 1e-8
MIN_NU, MAX_NU = 2.05, 500.0
MAX_SKEW = 0.99

LOWER, UPPER, PERSISTENCE = range(3)


@compiled
def constraints(at: Layout) -> Floats:
    """Three rows: LOWER <= x <= UPPER, and PERSISTENCE . x <= MAX_PERSISTENCE."""
    limits = np.empty((3, at.size))
    for k in range(at.size):
        weight = 0.0
        if k < at.d:
            lower, upper = -np.inf, np.inf
        elif k < at.ar:
            lower, upper = -MAX_D, MAX_D
        elif k < at.omega:
            lower, upper = -MAX_CORRELATION, MAX_CORRELATION
        elif k == at.omega:
            lower, upper = MIN_OMEGA, np.inf
        elif k < at.shape:
            lower, upper, weight = 0.0, np.inf, 0.5 if at.gamma < at.beta > k else 1.0
        elif k == at.shape:
            lower, upper = 1 / MAX_NU, 1 / MIN_NU
        else:
            lower, upper = -MAX_SKEW, MAX_SKEW
        limits[LOWER, k], limits[UPPER, k], limits[PERSISTENCE, k] = lower, upper, weight
    return limits


@inner
def to_parameters(at: Layout, x: Floats, p: Floats) -> None:
    for k in range(at.size):
        p[k] = x[k]
    for k in range(at.ar, at.omega):
        _reflect(p, at.ar if k < at.ma else at.ma, k, x[k])
    for k in range(at.ma, at.omega):
        p[k] = -p[k]
    for i in range(at.beta - at.gamma):
        p[at.gamma + i] -= x[at.alpha + i]
    if at.size > at.shape:
        p[at.shape] = 1 / x[at.shape]


@inner
def pull_back(at: Layout, x: Floats, p: Floats, gradient: Floats) -> None:
    """Turn a gradient by the parameters into one by the coordinates. Overwrites p."""
    if at.size > at.shape:
        gradient[at.shape] *= -p[at.shape] * p[at.shape]
    for i in range(at.beta - at.gamma):
        gradient[at.alpha + i] -= gradient[at.gamma + i]
    for k in range(at.ma, at.omega):
        gradient[k] = -gradient[k]
    for k in range(at.omega - 1, at.ar - 1, -1):
        first = at.ar if k < at.ma else at.ma
        for j in range(first, k):  # the coefficients as they were before step k
            p[j] = x[j]
            _reflect(p, first, j, x[j])
        for j in range(first, k):
            gradient[k] -= gradient[j] * p[first + k - 1 - j]
        _reflect(gradient, first, k, x[k])


@inner
def _reflect(a: Floats, first: int, stop: int, correlation: float) -> None:
    """One Durbin-Levinson step on a[first:stop]: a -= correlation * reversed(a)."""
    i, j = first, stop - 1
    while i <= j:
        a[i], a[j] = a[i] - correlation * a[j], a[j] - correlation * a[i]
        i, j = i + 1, j - 1
