"""Ding, Granger and Engle's asymmetric power ARCH, with the power k.

    s_t^k = omega + sum alpha_i (|e_(t-i)| - gamma_i e_(t-i))^k + sum beta_j s_(t-j)^k

This is GJR on |e|^k: a rise weighs alpha (1 - gamma)^k and a fall alpha (1 + gamma)^k. Before the
sample |e|^k and s^k equal v^(k / 2), and half of that counts as a fall.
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
    LOG_SHOCK,
    LOG_VARIANCE,
    RESIDUAL,
    SCALARS,
    SCRATCH,
    SIGN,
    SIZE,
    VALUE,
    VARIANCE,
    Layout,
    V,
)
from riskmath.kernel.logarithms import exponentials, logarithms
from riskmath.kernel.terms.recursion import by_coefficients, run_levels, start_levels
from riskmath.kernel.vectors import BACK, assign, dot, fill, recurse


@inner
def begin(at: Layout, p: Floats, work: Floats, n: int, gradient: Floats) -> None:
    c, power = work[COEFFICIENTS], p[at.power]
    assign(c, 1.0, p)
    for i in range(at.gamma - at.alpha):
        alpha, gamma = p[at.alpha + i], p[at.gamma + i]
        c[at.alpha + i] = alpha * (1 - gamma) ** power
        c[at.gamma + i] = alpha * (1 + gamma) ** power - c[at.alpha + i]
    level = work[SCALARS, V] ** (power / 2)
    start_levels(at, work, n, level, level / 2, level)


@inner
def forward(at: Layout, p: Floats, work: Floats, n: int, gradient: Floats) -> None:
    e, size, downside, power = work[RESIDUAL], work[SIZE, :n], work[SIGN], p[at.power]
    logarithms(work[LOG_SHOCK, :n], e)
    exponentials(size, power, work[LOG_SHOCK])
    for t in range(n):
        downside[t] = size[t] if e[t] < 0 else 0.0
    run_levels(at, work, n)
    log_levels = work[SCRATCH, : n + 1]
    logarithms(log_levels, work[LEVEL])
    assign(work[LOG_VARIANCE], 2 / power, log_levels)
    exponentials(work[VARIANCE, : n + 1], 1.0, work[LOG_VARIANCE])


@inner
def backward(at: Layout, p: Floats, work: Floats, n: int, gradient: Floats) -> None:
    c, e, size, power = work[COEFFICIENTS], work[RESIDUAL], work[SIZE], p[at.power]
    y, h, by_e, by_h = work[LEVEL], work[VARIANCE], work[BY_RESIDUAL], work[BY_VARIANCE]
    by_y, by_log_shock = work[BY_LEVEL, :n], work[BY_LOG_SHOCK, :n]
    for t in range(n):
        by_y[t] = by_h[t] * (2 / power) * h[t] / y[t]
    recurse(by_y, by_y, 1.0, p[at.beta : at.power], BACK)
    fill(by_log_shock, 0.0)
    for i in range(at.gamma - at.alpha):
        up, later = power * c[at.alpha + i], by_y[i + 1 :]
        down = up + power * c[at.gamma + i]
        for t in range(len(later)):
            by_log_shock[t] += (down if e[t] < 0 else up) * size[t] * later[t]
    for t in range(n):
        by_e[t] += by_log_shock[t] / e[t] if e[t] else 0.0


@inner
def finish(at: Layout, p: Floats, work: Floats, n: int, gradient: Floats) -> None:
    v, power, log_h = work[SCALARS, V], p[at.power], work[LOG_VARIANCE, :n]
    by_log_scale, _ = by_coefficients(at, work, n, gradient)
    h, by_h, by_log_h = work[VARIANCE], work[BY_VARIANCE], work[SCRATCH]
    for t in range(n):
        by_log_h[t] = by_h[t] * h[t]
    by_power = (dot(work[BY_LOG_SHOCK, :n], work[LOG_SHOCK]) - dot(log_h, by_log_h)) / power
    for i in range(at.gamma - at.alpha):
        alpha, up, down = p[at.alpha + i], 1 - p[at.gamma + i], 1 + p[at.gamma + i]
        rise = (gradient[at.alpha + i] - gradient[at.gamma + i]) * up**power
        fall = gradient[at.gamma + i] * down**power
        gradient[at.alpha + i] = rise + fall
        gradient[at.gamma + i] = alpha * power * (fall / down - rise / up)
        by_power += alpha * (rise * math.log(up) + fall * math.log(down))
    gradient[at.power] = by_power + by_log_scale * math.log(v) / 2
    work[SCALARS, BY_V] = by_log_scale * power / (2 * v)
    work[SCALARS, VALUE] -= 0.5 * dot(log_h, work[DESIGN])
