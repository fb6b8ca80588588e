"""The optimiser's coordinates, in which all the constraints are linear.

AR and MA coefficients become partial autocorrelations: any values in (-1, 1) give a stationary
and invertible model (Monahan, "A note on enforcing stationarity in autoregressive-moving average
models"). GJR's gamma becomes alpha + gamma. FIGARCH's phi and beta become shares of the most that
they may be, (1 - d) / 2 and d + phi, and its omega becomes omega / (1 - beta). A distribution's nu
or shape becomes its inverse. The rest are the parameters.
"""

import math

from riskmath.arrays import Floats
from riskmath.compiled import compiled, inner
from riskmath.kernel.layout import APARCH, EGARCH, FIGARCH, GARCH, Layout


@compiled
def to_parameters(at: Layout, x: Floats, p: Floats) -> None:
    for k in range(at.size):
        p[k] = x[k]
    for k in range(at.ar, at.omega):
        _reflect(p, at.ar if k < at.ma else at.ma, k, x[k])
    for k in range(at.ma, at.omega):
        p[k] = -p[k]
    if at.family == GARCH:
        for i in range(at.beta - at.gamma):
            p[at.gamma + i] -= x[at.alpha + i]
    elif at.family == FIGARCH:
        p[at.alpha] *= (1 - x[at.gamma]) / 2
        if at.power > at.beta:
            p[at.beta] *= x[at.gamma] + p[at.alpha]
            p[at.omega] *= 1 - p[at.beta]
    if at.size > at.shape:
        p[at.shape] = 1 / x[at.shape]


@inner
def pull_back(at: Layout, x: Floats, p: Floats, gradient: Floats) -> None:
    """Turn a gradient by the parameters into one by the coordinates. Overwrites p."""
    if at.size > at.shape:
        gradient[at.shape] *= -p[at.shape] * p[at.shape]
    if at.family == GARCH:
        for i in range(at.beta - at.gamma):
            gradient[at.alpha + i] -= gradient[at.gamma + i]
    elif at.family == FIGARCH:
        by_limit = 0.0  # of beta, which is d + phi
        if at.power > at.beta:
            by_beta = gradient[at.beta] - gradient[at.omega] * x[at.omega]
            gradient[at.omega] *= 1 - p[at.beta]
            gradient[at.beta], by_limit = (
                by_beta * (x[at.gamma] + p[at.alpha]),
                by_beta * x[at.beta],
            )
        by_phi = gradient[at.alpha] + by_limit
        gradient[at.gamma] += by_limit - by_phi * x[at.alpha] / 2
        gradient[at.alpha] = by_phi * (1 - x[at.gamma]) / 2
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


@compiled
def restore_units(at: Layout, units: Floats, p: Floats) -> None:
    """Turn the parameters of data that was divided by `units` into those of the data itself."""
    for j in range(at.delta):
        p[j] *= units[0] / units[j] if j else units[0]
    if at.family == EGARCH:
        memory = 0.0
        for k in range(at.beta, at.power):
            memory += p[k]
        p[at.omega] += (1 - memory) * 2 * math.log(units[0])
    else:
        p[at.omega] *= units[0] ** (p[at.power] if at.family == APARCH else 2.0)


@inner
def _reflect(a: Floats, first: int, stop: int, correlation: float) -> None:
    """One Durbin-Levinson step on a[first:stop]: a -= correlation * reversed(a)."""
    i, j = first, stop - 1
    while i <= j:
        a[i], a[j] = a[i] - correlation * a[j], a[j] - correlation * a[i]
        i, j = i + 1, j - 1
