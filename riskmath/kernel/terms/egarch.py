"""Nelson's exponential GARCH, with z = e / s and c = sqrt(2 / pi).

    ln h_t = omega + sum (alpha_i (|z_(t-i)| - c) + gamma_i z_(t-i)) + sum beta_j ln h_(t-j)

Before the sample h equals v, and the terms in z are zero. Each day waits for the one before, so the
first lag is carried in a variable, which is quicker than a row.
"""

import math

from riskmath.arrays import Floats
from riskmath.compiled import inner
from riskmath.kernel.layout import (
    BY_LEVEL,
    BY_LOG_SHOCK,
    BY_RESIDUAL,
    BY_V,
    BY_VARIANCE,
    COEFFICIENTS,
    DESIGN,
    LEVEL,
    RESIDUAL,
    SCALARS,
    SIGN,
    SIZE,
    VALUE,
    VARIANCE,
    Layout,
    V,
)
from riskmath.kernel.terms.recursion import by_coefficients, pass_back, pass_on, start_levels
from riskmath.kernel.vectors import assign, dot

MEAN_SIZE = math.sqrt(2 / math.pi)
"""The mean of |z| under the normal distribution. With any other, omega takes up the difference."""


@inner
def begin(at: Layout, p: Floats, work: Floats, n: int, gradient: Floats) -> None:
    assign(work[COEFFICIENTS], 1.0, p)
    start_levels(at, work, n, 0.0, 0.0, math.log(work[SCALARS, V]))


@inner
def forward(at: Layout, p: Floats, work: Floats, n: int, gradient: Floats) -> None:
    e, y, h, size, z = work[RESIDUAL], work[LEVEL], work[VARIANCE], work[SIZE], work[SIGN]
    alpha, gamma, beta, more_lags = _first_lag(at, p)
    memory = news = 0.0
    for t in range(n + 1):
        y[t] = level = y[t] + memory + news
        shock, per_s = e[t], math.exp(-0.5 * level)
        memory, news = (
            beta * level - alpha * MEAN_SIZE,
            (alpha * abs(shock) + gamma * shock) * per_s,
        )
        h[t], size[t], z[t] = 1 / (per_s * per_s), abs(shock) * per_s - MEAN_SIZE, shock * per_s
        if more_lags:
            pass_on(at, work, n, t, 2)


@inner
def backward(at: Layout, p: Floats, work: Floats, n: int, gradient: Floats) -> None:
    e, h, z, by_h = work[RESIDUAL], work[VARIANCE], work[SIGN], work[BY_VARIANCE]
    by_e, by_y, by_log_shock = work[BY_RESIDUAL], work[BY_LEVEL], work[BY_LOG_SHOCK]
    alpha, gamma, beta, more_lags = _first_lag(at, p)
    later = 0.0
    for t in range(n - 1, -1, -1):
        news, own, further = alpha * abs(z[t]) + gamma * z[t], by_h[t] * h[t], 0.0
        if more_lags:
            by_size, by_sign, by_level = pass_back(at, work, n, t, 2)
            further = by_size * abs(z[t]) + by_sign * z[t]
            own += by_level - further / 2
        by_log_shock[t] = news * later + further
        by_y[t] = later = own + (beta - news / 2) * later
    for t in range(n):
        by_e[t] += by_log_shock[t] / e[t] if e[t] else 0.0


@inner
def finish(at: Layout, p: Floats, work: Floats, n: int, gradient: Floats) -> None:
    _, by_level = by_coefficients(at, work, n, gradient)
    work[SCALARS, BY_V] = by_level / work[SCALARS, V]
    work[SCALARS, VALUE] -= 0.5 * dot(work[LEVEL, :n], work[DESIGN])


@inner
def _first_lag(at: Layout, p: Floats) -> tuple[float, float, float, bool]:
    """alpha, gamma and beta, and whether there are other lags."""
    more_lags = max(at.gamma - at.alpha, at.power - at.beta) > 1
    return p[at.alpha], p[at.gamma], p[at.beta] if at.power > at.beta else 0.0, more_lags
