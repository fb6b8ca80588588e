"""From returns to residuals. Each step filters the RESIDUAL row in place.

    u_t = r_t - mu - b'x_t            DEVIATION
    w_t = (1 - B)^d u_t               DIFFERENCED
    e_t = phi(B) w_t / theta(B)       RESIDUAL

Before the sample u, w and e are zero. Tomorrow's return is taken as zero, so its residual is minus
its mean. The variance starts from v, the mean of e^2.
"""

from riskmath.arrays import Floats
from riskmath.compiled import inner
from riskmath.kernel.layout import (
    BY_RESIDUAL,
    BY_V,
    DESIGN,
    DEVIATION,
    DIFFERENCED,
    FRACTIONAL_WEIGHTS,
    RESIDUAL,
    RETURNS,
    SCALARS,
    SCRATCH,
    SCRATCH_2,
    Layout,
    V,
)
from riskmath.kernel.vectors import BACK, ONWARD, add, assign, convolve, correlate, dot, recurse


@inner
def regression(at: Layout, p: Floats, work: Floats, n: int, gradient: Floats) -> None:
    u, returns, mu = work[RESIDUAL, : n + 1], work[RETURNS], p[0]
    for t in range(n + 1):
        u[t] = returns[t] - mu
    for j in range(1, at.delta):
        add(u, -p[j], work[DESIGN + j])


@inner
def regression_back(at: Layout, p: Floats, work: Floats, n: int, gradient: Floats) -> None:
    for j in range(at.delta):
        gradient[j] = -dot(work[BY_RESIDUAL, :n], work[DESIGN + j])


@inner
def difference(at: Layout, p: Floats, work: Floats, n: int, gradient: Floats) -> None:
    weights, weight, d = work[FRACTIONAL_WEIGHTS, : n + 1], 1.0, p[at.d]
    for lag in range(n + 1):
        weights[lag] = weight
        weight *= (lag - d) / (lag + 1)
    assign(work[DEVIATION], 1.0, work[RESIDUAL, : n + 1])
    convolve(work[RESIDUAL], n + 1, weights)


@inner
def d_gradient(at: Layout, p: Floats, work: Floats, n: int, gradient: Floats) -> None:
    weights, slopes, slope, d = work[FRACTIONAL_WEIGHTS, :n], work[SCRATCH_2, :n], 0.0, p[at.d]
    for lag in range(n):
        slopes[lag] = slope  # of the weight, by d
        slope = slope * ((lag - d) / (lag + 1)) - weights[lag] / (lag + 1)
    assign(work[SCRATCH], 1.0, work[BY_RESIDUAL, :n])
    correlate(work[SCRATCH], n, slopes)
    gradient[at.d] = dot(work[SCRATCH, :n], work[DEVIATION])


@inner
def difference_back(at: Layout, p: Floats, work: Floats, n: int, gradient: Floats) -> None:
    correlate(work[BY_RESIDUAL], n, work[FRACTIONAL_WEIGHTS, :n])


@inner
def differenced_constant_back(
    at: Layout, p: Floats, work: Floats, n: int, gradient: Floats
) -> None:
    """`difference_back` and `regression_back` without regressors, where a running sum will do."""
    differenced_one = by_mu = 0.0
    for t in range(n):
        differenced_one += work[FRACTIONAL_WEIGHTS, t]
        by_mu -= work[BY_RESIDUAL, t] * differenced_one
    gradient[0] = by_mu


@inner
def arma(at: Layout, p: Floats, work: Floats, n: int, gradient: Floats) -> None:
    w, e = work[DIFFERENCED], work[RESIDUAL, : n + 1]
    assign(w, 1.0, e)
    for i in range(at.ma - at.ar):
        add(e[i + 1 :], -p[at.ar + i], w)
    if at.omega > at.ma:
        recurse(e, e, -1.0, p[at.ma : at.omega], ONWARD)


@inner
def arma_back(at: Layout, p: Floats, work: Floats, n: int, gradient: Floats) -> None:
    by_w, by_e = work[BY_RESIDUAL, :n], work[SCRATCH, :n]
    if at.omega > at.ma:
        recurse(by_w, by_w, -1.0, p[at.ma : at.omega], BACK)
    assign(by_e, 1.0, by_w)
    for i in range(at.ma - at.ar):
        gradient[at.ar + i] = -dot(by_e[i + 1 :], work[DIFFERENCED])
        add(by_w, -p[at.ar + i], by_e[i + 1 :])
    for j in range(at.omega - at.ma):
        gradient[at.ma + j] = -dot(by_e[j + 1 :], work[RESIDUAL])


@inner
def presample(at: Layout, p: Floats, work: Floats, n: int, gradient: Floats) -> None:
    work[SCALARS, V] = dot(work[RESIDUAL, :n], work[RESIDUAL]) / n


@inner
def presample_back(at: Layout, p: Floats, work: Floats, n: int, gradient: Floats) -> None:
    add(work[BY_RESIDUAL, :n], 2 * work[SCALARS, BY_V] / n, work[RESIDUAL])
