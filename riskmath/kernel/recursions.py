"""From parameters to residuals and variances, and the chain rule back through the same steps.

    u_t = r_t - mu - b'x_t - delta s_t        DEVIATION
    w_t = (1 - B)^d u_t                       DIFFERENCED
    e_t = phi(B) w_t / theta(B)               RESIDUAL
    h_t = s_t^2                               VARIANCE

Before the sample u, w and e are zero in the mean, and in the variance e^2 and h equal the
presample variance v, the mean of e^2 (half of v in the gamma terms). Going back in time yields the
whole gradient for about the price of one more pass, however many parameters there are.
"""

import math

from riskmath.arrays import Floats
from riskmath.compiled import inner
from riskmath.kernel.layout import (
    BY_DEVIATION,
    BY_DIFFERENCED,
    BY_RESIDUAL,
    BY_VARIANCE,
    DESIGN,
    DEVIATION,
    DIFFERENCED,
    DOWNSIDE,
    FRACTIONAL_WEIGHTS,
    RESIDUAL,
    RETURNS,
    SCRATCH,
    SQUARE,
    VARIANCE,
    Layout,
)
from riskmath.kernel.vectors import add, assign, dot, fill, recurse


@inner
def forward(at: Layout, p: Floats, work: Floats, n: int) -> float:
    """Fill the rows for the n days and for tomorrow, whose return is taken as zero. Returns v."""
    u, w, e = work[DEVIATION, : n + 1], work[DIFFERENCED, : n + 1], work[RESIDUAL, : n + 1]
    square, downside, h = work[SQUARE], work[DOWNSIDE], work[VARIANCE, : n + 1]
    weights = work[FRACTIONAL_WEIGHTS]
    assign(u, 1.0, work[RETURNS, : n + 1])
    for j in range(at.delta):
        add(u, -p[j], work[DESIGN + j])
    memory = n if at.ar > at.d else 0
    weights[0] = 1.0
    for lag in range(memory):
        weights[lag + 1] = weights[lag] * ((lag - p[at.d]) / (lag + 1))
    if at.d > at.delta:
        return _forward_in_mean(at, p, work, n)

    assign(w, 1.0, u)
    for lag in range(1, memory + 1):
        add(w[lag:], weights[lag], u)
    assign(e, 1.0, w)
    for i in range(at.ma - at.ar):
        add(e[i + 1 :], -p[at.ar + i], w)
    recurse(e, -1.0, p[at.ma : at.omega])

    for t in range(n):
        square[t] = e[t] * e[t]
        downside[t] = e[t] * e[t] if e[t] < 0 else 0.0
    v = dot(e[:n], e) / n
    _start_variances(at, p, h, v)
    for i in range(at.gamma - at.alpha):
        add(h[i + 1 :], p[at.alpha + i], square)
    for i in range(at.beta - at.gamma):
        add(h[i + 1 :], p[at.gamma + i], downside)
    recurse(h, 1.0, p[at.beta : at.shape])
    return v


@inner
def backward(at: Layout, p: Floats, work: Floats, n: int, v: float, gradient: Floats) -> None:
    """From the density's own derivatives by e and h to the gradient, shape parameters apart."""
    e, w, ones = work[RESIDUAL], work[DIFFERENCED], work[DESIGN]
    by_e, by_h = work[BY_RESIDUAL, :n], work[BY_VARIANCE, :n]
    by_w, by_u = work[BY_DIFFERENCED, :n], work[BY_DEVIATION, :n]
    in_mean, memory = at.d > at.delta, n if at.ar > at.d else 0
    if in_mean:
        gradient[at.delta] = _backward_in_mean(at, p, work, n)
    else:
        recurse(by_h[::-1], 1.0, p[at.beta : at.shape])

    gradient[at.omega] = dot(by_h, ones)
    by_v = 0.0
    for k in range(at.alpha, at.shape):
        row, lag, share = _variance_term(at, k)
        presample = share * dot(by_h[:lag], ones)
        gradient[k] = dot(by_h[lag:], work[row]) + v * presample
        by_v += p[k] * presample

    if in_mean:
        add(by_u, 2 * by_v / n, work[DEVIATION])
    else:
        add(by_e, 2 * by_v / n, e)
        for i in range(at.gamma - at.alpha):
            up, later = 2 * p[at.alpha + i], by_h[i + 1 :]
            down = up + 2 * p[at.gamma + i] if at.beta > at.gamma else up
            for t in range(len(later)):
                by_e[t] += (down if e[t] < 0 else up) * e[t] * later[t]
        recurse(by_e[::-1], -1.0, p[at.ma : at.omega])
        assign(by_w, 1.0, by_e)
        for i in range(at.ma - at.ar):
            add(by_w, -p[at.ar + i], by_e[i + 1 :])
        assign(by_u, 1.0, by_w)
        for t in range(memory):
            by_u[t] = dot(by_w[t:], work[FRACTIONAL_WEIGHTS])

    for j in range(at.delta):
        gradient[j] = -dot(by_u, work[DESIGN + j])
    if memory:
        # The derivative of (1 - B)^d by d is ln(1 - B) (1 - B)^d, and ln(1 - B) = -sum B^k / k.
        gradient[at.d] = 0.0
        for lag in range(1, n):
            gradient[at.d] -= dot(by_w[lag:], w) / lag
    for k in range(at.ar, at.omega):
        lag, source = (k - at.ar + 1, w) if k < at.ma else (k - at.ma + 1, e)
        gradient[k] = -dot(by_e[lag:], source)


@inner
def _variance_term(at: Layout, k: int) -> tuple[int, int, float]:
    """The row that parameter k multiplies, at which lag, and that row's presample share of v."""
    if k < at.gamma:
        return SQUARE, k - at.alpha + 1, 1.0
    if k < at.beta:
        return DOWNSIDE, k - at.gamma + 1, 0.5
    return VARIANCE, k - at.beta + 1, 1.0


@inner
def _start_variances(at: Layout, p: Floats, h: Floats, v: float) -> None:
    """omega, and the terms whose lag reaches before the sample."""
    fill(h, p[at.omega])
    for k in range(at.alpha, at.shape):
        _, lag, share = _variance_term(at, k)
        for t in range(min(lag, len(h))):
            h[t] += p[k] * share * v


@inner
def _forward_in_mean(at: Layout, p: Floats, work: Floats, n: int) -> float:
    """With s_t in the mean, each day waits for the last, and e itself depends on v.

    So v is the variance of r - b'x here. The DEVIATION row is left holding that series, centred.
    """
    centred, given, weights = work[DEVIATION], work[SCRATCH], work[FRACTIONAL_WEIGHTS, 1:]
    w, e, h = work[DIFFERENCED, : n + 1], work[RESIDUAL], work[VARIANCE, : n + 1]
    mean = dot(centred[:n], work[DESIGN]) / n
    for t in range(n + 1):
        given[t], w[t] = centred[t], 0.0
        centred[t] -= mean
    v = dot(centred[:n], centred) / n
    _start_variances(at, p, h, v)
    for t in range(n + 1):
        variance = h[t]
        for k in range(at.alpha, at.shape):
            row, lag, _ = _variance_term(at, k)
            if lag <= t:
                variance += p[k] * work[row, t - lag]
        h[t] = variance
        u = given[t] - p[at.delta] * math.sqrt(variance)
        if at.ar > at.d:
            add(w[t + 1 :], u, weights)
        w[t] = shock = w[t] + u
        for i in range(min(at.ma - at.ar, t)):
            shock -= p[at.ar + i] * w[t - 1 - i]
        for j in range(min(at.omega - at.ma, t)):
            shock -= p[at.ma + j] * e[t - 1 - j]
        e[t] = shock
        work[SQUARE, t] = shock * shock
        work[DOWNSIDE, t] = shock * min(shock, 0.0)
    return v


@inner
def _backward_in_mean(at: Layout, p: Floats, work: Floats, n: int) -> float:
    """Complete the four BY rows a day at a time. Returns the derivative by delta."""
    by_e, by_h, by_w = work[BY_RESIDUAL], work[BY_VARIANCE], work[BY_DIFFERENCED, :n]
    by_delta = 0.0
    for t in range(n - 1, -1, -1):
        e, s, later = work[RESIDUAL, t], math.sqrt(work[VARIANCE, t]), n - 1 - t
        for k in range(at.alpha, at.shape):
            row, lag, _ = _variance_term(at, k)
            if lag > later:
                continue
            if row == VARIANCE:
                by_h[t] += p[k] * by_h[t + lag]
            else:
                by_e[t] += 2 * (e if row == SQUARE else min(e, 0.0)) * p[k] * by_h[t + lag]
        for j in range(min(at.omega - at.ma, later)):
            by_e[t] -= p[at.ma + j] * by_e[t + 1 + j]
        by_w[t] = by_e[t]
        for i in range(min(at.ma - at.ar, later)):
            by_w[t] -= p[at.ar + i] * by_e[t + 1 + i]
        by_u = dot(by_w[t:], work[FRACTIONAL_WEIGHTS]) if at.ar > at.d else by_w[t]
        work[BY_DEVIATION, t] = by_u
        by_h[t] -= by_u * (p[at.delta] / (2 * s))
        by_delta -= by_u * s
    return by_delta
