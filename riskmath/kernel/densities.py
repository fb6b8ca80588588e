"""The log-density of the residuals, summed, with its derivatives by e_t, h_t and the shape.

Each function leaves out the term -ln(h_t) / 2 from the sum, but not from the derivative.
"""

import math

from riskmath.arrays import Floats
from riskmath.compiled import inner
from riskmath.kernel.layout import (
    BY_RESIDUAL,
    BY_VARIANCE,
    DESIGN,
    RESIDUAL,
    SCRATCH,
    SCRATCH_2,
    SCRATCH_3,
    VARIANCE,
)
from riskmath.kernel.vectors import dot, sum_of_logs


@inner
def normal(work: Floats, n: int) -> float:
    """ln f = -(ln(2 pi) + e^2 / h) / 2"""
    e, h, by_e, by_h = work[RESIDUAL], work[VARIANCE], work[BY_RESIDUAL], work[BY_VARIANCE]
    for t in range(n):
        precision = 1 / h[t]
        z2 = e[t] * e[t] * precision
        by_e[t], by_h[t] = -e[t] * precision, 0.5 * (z2 - 1) * precision
    return -0.5 * (n * math.log(2 * math.pi) - dot(by_e[:n], e))


@inner
def student(work: Floats, n: int, nu: float) -> tuple[float, float]:
    """ln f = ln c - (nu + 1) / 2 ln q, with q = 1 + e^2 / (h (nu - 2)). Then d / d nu."""
    e, h, by_e, by_h = work[RESIDUAL], work[VARIANCE], work[BY_RESIDUAL], work[BY_VARIANCE]
    q, per_nu = work[SCRATCH, :n], 1 / (nu - 2)
    for t in range(n):
        shock, variance = e[t], h[t]
        spread = (nu - 2) * variance + shock * shock
        inverse = 1 / (spread * variance)  # one division serves both quotients
        weight, precision = (nu + 1) * inverse * variance, inverse * spread
        by_e[t], by_h[t] = -weight * shock, 0.5 * (weight * shock * shock - 1) * precision
        q[t] = spread * precision * per_nu
    log_c, log_c_by_nu = _log_constant(nu)
    logs, weighted = sum_of_logs(q), -dot(by_e[:n], e)
    return n * log_c - (nu + 1) / 2 * logs, n * log_c_by_nu + 0.5 * (weighted * per_nu - logs)


@inner
def skewed(work: Floats, n: int, nu: float, skew: float) -> tuple[float, float, float]:
    """Hansen's skewed t, with the derivatives by nu and by the skew, lambda.

    ln f = ln(b c) - (nu + 1) / 2 ln(1 + y^2 / (nu - 2))
    y = (b z + a) / (1 + lambda sign(b z + a))
    a = 4 lambda c (nu - 2) / (nu - 1),  b^2 = 1 + 3 lambda^2 - a^2,  z = e / sqrt(h)
    """
    e, h, by_e, by_h = work[RESIDUAL], work[VARIANCE], work[BY_RESIDUAL], work[BY_VARIANCE]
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
    logs, by_scale = sum_of_logs(q), dot(by_e[:n], e)
    by_a, by_b = dot(daily_by_a, work[DESIGN]), (n + by_scale) / b
    by_skew, weighted = -dot(daily_by_a, size_of_y), -(by_scale + a * by_a)
    by_a -= by_b * a / b
    a_by_nu = a * (log_c_by_nu + 1 / (nu - 2) - 1 / (nu - 1))
    return (
        n * (log_c + math.log(b)) - (nu + 1) / 2 * logs,
        n * log_c_by_nu + 0.5 * (weighted / (nu - 2) - logs) + by_a * a_by_nu,
        by_skew + by_a * a_by_skew + by_b * 3 * skew / b,
    )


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
