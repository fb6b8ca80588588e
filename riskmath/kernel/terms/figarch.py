"""Baillie, Bollerslev and Mikkelsen's fractionally integrated GARCH, cut off at FIGARCH_LAGS.

    h_t = omega / (1 - beta) + sum lambda_k e_(t-k)^2
    lambda(B) = 1 - (1 - phi B) (1 - B)^d / (1 - beta B)

COEFFICIENTS holds lambda_k in column k. Before the sample e^2 equals v.
"""

from riskmath.arrays import Floats
from riskmath.compiled import inner
from riskmath.kernel.layout import (
    BY_LEVEL,
    BY_RESIDUAL,
    BY_V,
    BY_VARIANCE,
    COEFFICIENTS,
    DESIGN,
    FIGARCH_LAGS,
    LEVEL,
    RESIDUAL,
    SCALARS,
    SCRATCH,
    SIZE,
    VALUE,
    VARIANCE,
    Layout,
    V,
)
from riskmath.kernel.vectors import add, assign, convolve, correlate, dot, fill, sum_of_logs


@inner
def begin(at: Layout, p: Floats, work: Floats, n: int, gradient: Floats) -> None:
    phi, d, beta = _terms(at, p)
    weights, y, v = work[COEFFICIENTS], work[LEVEL, : n + 1], work[SCALARS, V]
    weights[0], binomial, weight = 0.0, -1.0, -1.0  # the binomials are those of -(1 - B)^d
    for k in range(1, FIGARCH_LAGS + 1):
        last, binomial = binomial, binomial * ((k - 1 - d) / k)
        weights[k] = weight = beta * weight + (binomial - phi * last)
    fill(y, p[at.omega] / (1 - beta))
    tail = 0.0
    for t in range(FIGARCH_LAGS - 1, -1, -1):
        tail += weights[t + 1]
        if t <= n:
            y[t] += v * tail


@inner
def forward(at: Layout, p: Floats, work: Floats, n: int, gradient: Floats) -> None:
    e, square, h = work[RESIDUAL], work[SIZE], work[VARIANCE]
    for t in range(n + 1):
        h[t] = square[t] = e[t] * e[t]
    convolve(h, n + 1, work[COEFFICIENTS, : FIGARCH_LAGS + 1])
    add(h, 1.0, work[LEVEL, : n + 1])


@inner
def backward(at: Layout, p: Floats, work: Floats, n: int, gradient: Floats) -> None:
    e, by_e, by_square = work[RESIDUAL], work[BY_RESIDUAL], work[SCRATCH]
    assign(work[BY_LEVEL], 1.0, work[BY_VARIANCE, :n])
    assign(by_square, 1.0, work[BY_VARIANCE, :n])
    correlate(by_square, n, work[COEFFICIENTS, : FIGARCH_LAGS + 1])
    for t in range(n):
        by_e[t] += 2 * e[t] * by_square[t]


@inner
def finish(at: Layout, p: Floats, work: Floats, n: int, gradient: Floats) -> None:
    phi, d, beta = _terms(at, p)
    weights, by_y, in_sample, v = (
        work[COEFFICIENTS],
        work[BY_LEVEL, :n],
        work[SCRATCH],
        work[SCALARS, V],
    )
    assign(in_sample, 1.0, by_y)
    correlate(in_sample, n, work[SIZE, :n])
    by_phi = by_d = by_beta = by_v = early = 0.0
    weight_by_phi = weight_by_d = weight_by_beta = binomial_by_d = 0.0
    binomial = -1.0
    for k in range(1, FIGARCH_LAGS + 1):
        last, last_by_d, ratio = binomial, binomial_by_d, (k - 1 - d) / k
        binomial, binomial_by_d = last * ratio, last_by_d * ratio - last / k
        weight_by_phi = beta * weight_by_phi - last
        weight_by_d = beta * weight_by_d + (binomial_by_d - phi * last_by_d)
        weight_by_beta = beta * weight_by_beta + (weights[k - 1] if k > 1 else -1.0)
        early += by_y[k - 1] if k <= n else 0.0
        by_weight = v * early + (in_sample[k] if k < n else 0.0)
        by_phi += by_weight * weight_by_phi
        by_d += by_weight * weight_by_d
        by_beta += by_weight * weight_by_beta
        by_v += weights[k] * early
    gradient[at.omega] = dot(by_y, work[DESIGN]) / (1 - beta)
    gradient[at.alpha], gradient[at.gamma] = by_phi, by_d
    if at.power > at.beta:
        gradient[at.beta] = by_beta + gradient[at.omega] * p[at.omega] / (1 - beta)
    work[SCALARS, BY_V] = by_v
    work[SCALARS, VALUE] -= 0.5 * sum_of_logs(work[VARIANCE, :n], work[SCRATCH])


@inner
def _terms(at: Layout, p: Floats) -> tuple[float, float, float]:
    return p[at.alpha], p[at.gamma], p[at.beta] if at.power > at.beta else 0.0
