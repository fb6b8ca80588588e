"""delta s_t in the mean. Each day's residual then waits for its variance, which waits for the last.

`forward` and `backward` take the place of a family's own. The residuals now depend on v, so v is
the mean square of trial residuals, in which the returns' standard deviation stands for s_t. With
delta = 0 the model is therefore exactly the one without it.
"""

import math

from riskmath.arrays import Floats
from riskmath.compiled import inner
from riskmath.kernel.layout import (
    APARCH,
    BY_LEVEL,
    BY_LOG_SHOCK,
    BY_RESIDUAL,
    BY_V,
    BY_VARIANCE,
    COEFFICIENTS,
    DESIGN,
    DEVIATION,
    DIFFERENCED,
    EGARCH,
    FIGARCH,
    FIGARCH_LAGS,
    FRACTIONAL_WEIGHTS,
    LEVEL,
    LOG_SHOCK,
    LOG_VARIANCE,
    RESIDUAL,
    RETURNS,
    SCALARS,
    SCRATCH,
    SCRATCH_2,
    SIGN,
    SIZE,
    V_GRADIENT,
    VARIANCE,
    Layout,
)
from riskmath.kernel.terms.egarch import MEAN_SIZE
from riskmath.kernel.terms.recursion import pass_back, pass_on
from riskmath.kernel.vectors import add, assign, dot, fill


@inner
def trial_premium(at: Layout, p: Floats, work: Floats, n: int, gradient: Floats) -> None:
    add(work[RESIDUAL, : n + 1], -p[at.delta] * _deviation(work, n), work[DESIGN])


@inner
def seed_v_gradient(at: Layout, p: Floats, work: Floats, n: int, gradient: Floats) -> None:
    """So that the mean's backward steps yield the gradient of v."""
    assign(work[BY_RESIDUAL], 2 / n, work[RESIDUAL, :n])


@inner
def keep_v_gradient(at: Layout, p: Floats, work: Floats, n: int, gradient: Floats) -> None:
    gradient[at.delta] = gradient[0] * _deviation(work, n)
    assign(work[V_GRADIENT], 1.0, gradient[: at.omega])


@inner
def add_v_gradient(at: Layout, p: Floats, work: Floats, n: int, gradient: Floats) -> None:
    add(gradient[: at.omega], work[SCALARS, BY_V], work[V_GRADIENT])


@inner
def forward(at: Layout, p: Floats, work: Floats, n: int, gradient: Floats) -> None:
    u, w, e = work[DEVIATION], work[DIFFERENCED, : n + 1], work[RESIDUAL]
    fill(w, 0.0)
    for t in range(n + 1):
        s = _standard_deviation(at, p, work, t)
        u[t] = e[t] - p[at.delta] * s
        if at.ar > at.d:
            add(w[t + 1 :], u[t], work[FRACTIONAL_WEIGHTS, 1:])
        w[t] = shock = w[t] + u[t]
        for i in range(min(at.ma - at.ar, t)):
            shock -= p[at.ar + i] * w[t - 1 - i]
        for j in range(min(at.omega - at.ma, t)):
            shock -= p[at.ma + j] * e[t - 1 - j]
        e[t] = shock
        _record_shock(at, p, work, t, s)
        if at.family == FIGARCH:
            add(work[LEVEL, t + 1 : n + 1], shock * shock, work[COEFFICIENTS, 1 : FIGARCH_LAGS + 1])
        else:
            pass_on(at, work, n, t, 1)


@inner
def backward(at: Layout, p: Floats, work: Floats, n: int, gradient: Floats) -> None:
    """Leaves BY_RESIDUAL without what passes through the mean's filters: their steps add that."""
    by_h, by_y, by_e, by_w = (
        work[BY_VARIANCE],
        work[BY_LEVEL, :n],
        work[SCRATCH],
        work[SCRATCH_2, :n],
    )
    power, by_delta = p[at.power] if at.family == APARCH else 2.0, 0.0
    for t in range(n - 1, -1, -1):
        e, h, size, sign = work[RESIDUAL, t], work[VARIANCE, t], work[SIZE, t], work[SIGN, t]
        if at.family == FIGARCH:
            by_size = dot(by_y[t + 1 :], work[COEFFICIENTS, 1 : FIGARCH_LAGS + 1])
            by_sign = by_level = 0.0
        else:
            by_size, by_sign, by_level = pass_back(at, work, n, t, 1)
        if at.family == EGARCH:
            by_log_shock, h_by_level = by_size * abs(sign) + by_sign * sign, h
            by_level -= by_log_shock / 2
        else:
            by_log_shock = power * (by_size * size + by_sign * sign)
            h_by_level = 2 / power * h / work[LEVEL, t]
        work[BY_LOG_SHOCK, t] = by_log_shock
        work[BY_RESIDUAL, t] += by_log_shock / e if e else 0.0

        by_e[t] = work[BY_RESIDUAL, t]
        for j in range(min(at.omega - at.ma, n - 1 - t)):
            by_e[t] -= p[at.ma + j] * by_e[t + 1 + j]
        by_w[t] = by_e[t]
        for i in range(min(at.ma - at.ar, n - 1 - t)):
            by_w[t] -= p[at.ar + i] * by_e[t + 1 + i]
        by_u = dot(by_w[t:], work[FRACTIONAL_WEIGHTS]) if at.ar > at.d else by_w[t]
        by_h[t] -= by_u * (p[at.delta] / (2 * math.sqrt(h)))
        by_y[t] = by_level + by_h[t] * h_by_level
        by_delta -= by_u * math.sqrt(h)
    gradient[at.delta] = by_delta


@inner
def _standard_deviation(at: Layout, p: Floats, work: Floats, t: int) -> float:
    """Turn day t's LEVEL into its variance, and return the root."""
    h = work[LEVEL, t]
    if at.family == APARCH:
        work[LOG_VARIANCE, t] = 2 / p[at.power] * math.log(h)
        h = math.exp(work[LOG_VARIANCE, t])
    elif at.family == EGARCH:
        h = math.exp(h)
    work[VARIANCE, t] = h
    return math.sqrt(h)


@inner
def _record_shock(at: Layout, p: Floats, work: Floats, t: int, s: float) -> None:
    e = work[RESIDUAL, t]
    if at.family == EGARCH:
        work[SIZE, t], work[SIGN, t] = abs(e / s) - MEAN_SIZE, e / s
        return
    size = e * e
    if at.family == APARCH:
        work[LOG_SHOCK, t] = math.log(max(abs(e), 1e-308))
        size = math.exp(p[at.power] * work[LOG_SHOCK, t])
    work[SIZE, t], work[SIGN, t] = size, size if e < 0 else 0.0


@inner
def _deviation(work: Floats, n: int) -> float:
    returns = work[RETURNS, :n]
    mean = dot(returns, work[DESIGN]) / n
    return math.sqrt(dot(returns, returns) / n - mean * mean)
