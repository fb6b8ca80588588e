"""The log-density of the residuals, summed, with its derivatives by e_t, h_t and the shape.

Each step leaves out the term -ln(h_t) / 2 from the sum, but not from the derivative.
"""

import math

from riskmath.arrays import Floats
from riskmath.compiled import inner
from riskmath.kernel.layout import (
    BY_RESIDUAL,
    BY_VARIANCE,
    DESIGN,
    RESIDUAL,
    SCALARS,
    SCRATCH,
    SCRATCH_2,
    SCRATCH_3,
    VALUE,
    VARIANCE,
    Layout,
)
from riskmath.kernel.logarithms import exponentials, logarithms
from riskmath.kernel.vectors import dot, sum_of_logs


@inner
def normal(at: Layout, p: Floats, work: Floats, n: int, gradient: Floats) -> None:
    """ln f = -(ln(2 pi) + e^2 / h) / 2"""
    e, h, by_e, by_h = work[RESIDUAL], work[VARIANCE], work[BY_RESIDUAL], work[BY_VARIANCE]
    for t in range(n):
        precision = 1 / h[t]
        z2 = e[t] * e[t] * precision
        by_e[t], by_h[t] = -e[t] * precision, 0.5 * (z2 - 1) * precision
    work[SCALARS, VALUE] -= 0.5 * (n * math.log(2 * math.pi) - dot(by_e[:n], e))


@inner
def student(at: Layout, p: Floats, work: Floats, n: int, gradient: Floats) -> None:
    """ln f = ln c - (nu + 1) / 2 ln q, with q = 1 + e^2 / (h (nu - 2))."""
    e, h, by_e, by_h = work[RESIDUAL], work[VARIANCE], work[BY_RESIDUAL], work[BY_VARIANCE]
    nu = p[at.shape]
    q, per_nu = work[SCRATCH, :n], 1 / (nu - 2)
    for t in range(n):
        shock, variance = e[t], h[t]
        spread = (nu - 2) * variance + shock * shock
        inverse = 1 / (spread * variance)  # one division serves both quotients
        weight, precision = (nu + 1) * inverse * variance, inverse * spread
        by_e[t], by_h[t] = -weight * shock, 0.5 * (weight * shock * shock - 1) * precision
        q[t] = spread * precision * per_nu
    log_c, log_c_by_nu = _log_constant(nu)
    logs, weighted = sum_of_logs(q, work[SCRATCH_2]), -dot(by_e[:n], e)
    work[SCALARS, VALUE] += n * log_c - (nu + 1) / 2 * logs
    gradient[at.shape] = n * log_c_by_nu + 0.5 * (weighted * per_nu - logs)


@inner
def skewed(at: Layout, p: Floats, work: Floats, n: int, gradient: Floats) -> None:
    """Hansen's skewed t, whose skew is lambda.

    ln f = ln(b c) - (nu + 1) / 2 ln(1 + y^2 / (nu - 2))
    y = (b z + a) / (1 + lambda sign(b z + a))
    a = 4 lambda c (nu - 2) / (nu - 1),  b^2 = 1 + 3 lambda^2 - a^2,  z = e / sqrt(h)
    """
    e, h, by_e, by_h = work[RESIDUAL], work[VARIANCE], work[BY_RESIDUAL], work[BY_VARIANCE]
    nu, skew = p[at.shape], p[at.shape + 1]
    log_c, log_c_by_nu = _log_constant(nu)
    a_by_skew = 4 * math.exp(log_c) * (nu - 2) / (nu - 1)
    a = skew * a_by_skew
    b = math.sqrt(1 + 3 * skew * skew - a * a)
    left, right, q = 1 / (1 - skew), 1 / (1 + skew), work[SCRATCH, :n]
    daily_by_a, size_of_y = work[SCRATCH_2, :n], work[SCRATCH_3]
    for t in range(n):
        inverse = 1 / math.sqrt(h[t])
        z = e[t] * inverse
        stretch = left if b * z + a < 0 else right
        y = (b * z + a) * stretch
        by_y = -(nu + 1) * y / (nu - 2 + y * y)
        by_z = by_y * stretch * b
        by_e[t], by_h[t] = by_z * inverse, -0.5 * (1 + by_z * z) * inverse * inverse
        q[t] = 1 + y * y / (nu - 2)
        daily_by_a[t], size_of_y[t] = by_y * stretch, abs(y)
    by_scale = dot(by_e[:n], e)
    by_a, by_b = dot(daily_by_a, work[DESIGN]), (n + by_scale) / b
    by_skew, weighted = -dot(daily_by_a, size_of_y), -(by_scale + a * by_a)
    by_a -= by_b * a / b
    logs = sum_of_logs(q, work[SCRATCH_2])
    a_by_nu = a * (log_c_by_nu + 1 / (nu - 2) - 1 / (nu - 1))
    work[SCALARS, VALUE] += n * (log_c + math.log(b)) - (nu + 1) / 2 * logs
    gradient[at.shape] = n * log_c_by_nu + 0.5 * (weighted / (nu - 2) - logs) + by_a * a_by_nu
    gradient[at.shape + 1] = by_skew + by_a * a_by_skew + by_b * 3 * skew / b


@inner
def generalized_error(at: Layout, p: Floats, work: Floats, n: int, gradient: Floats) -> None:
    """ln f = ln(k a / (2 Gamma(1 / k))) - q,  q = |a z|^k,  a^2 = Gamma(3 / k) / Gamma(1 / k)."""
    e, h, by_e, by_h = work[RESIDUAL], work[VARIANCE], work[BY_RESIDUAL], work[BY_VARIANCE]
    k, q, logs = p[at.shape], work[SCRATCH, :n], work[SCRATCH_2, :n]
    log_a = (math.lgamma(3 / k) - math.lgamma(1 / k)) / 2
    log_a_by_k, a2 = (_digamma(1 / k) - 3 * _digamma(3 / k)) / (2 * k * k), math.exp(2 * log_a)
    for t in range(n):
        q[t] = a2 * e[t] * e[t] / h[t]
    logarithms(logs, q)
    exponentials(q, k / 2, logs)
    for t in range(n):
        by_e[t], by_h[t] = -k * q[t] / e[t] if e[t] else 0.0, 0.5 * (k * q[t] - 1) / h[t]
    total = dot(q, work[DESIGN])
    work[SCALARS, VALUE] += n * (math.log(k / 2) + log_a - math.lgamma(1 / k)) - total
    by_constant = 1 / k + log_a_by_k + _digamma(1 / k) / (k * k)
    gradient[at.shape] = n * by_constant - dot(q, logs) / 2 - k * log_a_by_k * total


@inner
def johnson(at: Layout, p: Floats, work: Floats, n: int, gradient: Floats) -> None:
    """Johnson's SU: x = shape asinh(y) - skew is standard normal, where y = m + s z.

    ln f = ln(shape s) - (ln(2 pi) + ln(1 + y^2) + x^2) / 2
    m = sqrt(w) sinh(o),  s^2 = (w - 1) (w cosh(2 o) + 1) / 2,  w = exp(shape^-2),  o = skew / shape
    """
    e, h, by_e, by_h = work[RESIDUAL], work[VARIANCE], work[BY_RESIDUAL], work[BY_VARIANCE]
    shape, skew = p[at.shape], p[at.shape + 1]
    w, o = math.exp(1 / (shape * shape)), skew / shape
    m, s = math.sqrt(w) * math.sinh(o), math.sqrt((w - 1) * (w * math.cosh(2 * o) + 1) / 2)
    root, x, by_y = work[SCRATCH, :n], work[SCRATCH_2, :n], work[SCRATCH_3, :n]
    for t in range(n):
        y = m + s * e[t] / math.sqrt(h[t])
        root[t] = math.sqrt(1 + y * y)
        by_y[t] = abs(y) + root[t]
    logarithms(x, by_y)
    for t in range(n):
        stretch = s / math.sqrt(h[t])
        y = m + stretch * e[t]
        x[t] = shape * math.copysign(x[t], y) - skew
        by_y[t] = -(y / root[t] + shape * x[t]) / root[t]
        by_e[t] = by_y[t] * stretch
    for t in range(n):
        by_h[t] = -0.5 * (1 + by_e[t] * e[t]) / h[t]
    by_m, by_s2 = dot(by_y, work[DESIGN]), (n + dot(by_e[:n], e)) / (2 * s * s)
    by_w = by_m * m / (2 * w) + by_s2 * ((2 * w - 1) * math.cosh(2 * o) + 1) / 2
    by_o = by_m * math.sqrt(w) * math.cosh(o) + by_s2 * (w - 1) * w * math.sinh(2 * o)
    total, squares, logs = dot(x, work[DESIGN]), dot(x, x), sum_of_logs(root, by_y)
    work[SCALARS, VALUE] += n * math.log(shape * s / math.sqrt(2 * math.pi)) - logs - squares / 2
    through_moments = 2 * by_w * w / (shape * shape) + by_o * o
    gradient[at.shape] = (n - squares - skew * total - through_moments) / shape
    gradient[at.shape + 1] = total + by_o / shape


@inner
def _digamma(x: float) -> float:
    """d ln Gamma / dx, by Stirling's series once x is raised to 16."""
    result = 0.0
    while x < 16:
        result -= 1 / x
        x += 1
    y = 1 / (x * x)
    return result + math.log(x) - 0.5 / x - y * (1 / 12 - y * (1 / 120 - y * (1 / 252 - y / 240)))


@inner
def _log_constant(nu: float) -> tuple[float, float]:
    """ln c and its derivative, where c = Gamma((nu + 1) / 2) / (Gamma(nu / 2) sqrt(pi (nu - 2))).

    The ratio of Gamma functions is raised to x >= 16 by Gamma(x + 1) = x Gamma(x), where Stirling's
    series for it is exact to rounding. A difference of two `lgamma`s would lose digits at large nu.
    """
    x, ratio, slope = nu / 2, 1.0, 0.0
    while x < 16:
        ratio *= x / (x + 0.5)
        slope += 1 / x - 1 / (x + 0.5)
        x += 1
    y = 1 / (x * x)
    series = (-1 / 8 + y * (1 / 192 + y * (-1 / 640 + y * (17 / 14336 - y * 31 / 18432)))) / x
    slope += 0.5 / x + y * (
        1 / 8 + y * (-1 / 64 + y * (1 / 128 + y * (-17 / 2048 + y * 31 / 2048)))
    )
    return series + 0.5 * math.log(ratio * ratio * x / (math.pi * (nu - 2))), (
        0.5 * slope - 0.5 / (nu - 2)
    )
