"""ARCH, GARCH and Glosten, Jagannathan and Runkle's GJR.

    h_t = omega + sum (alpha_i + gamma_i [e_(t-i) < 0]) e_(t-i)^2 + sum beta_j h_(t-j)

Before the sample e^2 and h equal v, and half of v counts as a fall.
"""

from riskmath.arrays import Floats
from riskmath.compiled import inner
from riskmath.kernel.layout import (
    BY_LEVEL,
    BY_RESIDUAL,
    BY_V,
    BY_VARIANCE,
    COEFFICIENTS,
    LEVEL,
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
from riskmath.kernel.terms.recursion import by_coefficients, run_levels, start_levels
from riskmath.kernel.vectors import BACK, assign, recurse, sum_of_logs


@inner
def begin(at: Layout, p: Floats, work: Floats, n: int, gradient: Floats) -> None:
    v = work[SCALARS, V]
    assign(work[COEFFICIENTS], 1.0, p)
    start_levels(at, work, n, v, v / 2, v)


@inner
def forward(at: Layout, p: Floats, work: Floats, n: int, gradient: Floats) -> None:
    e, square, downside = work[RESIDUAL], work[SIZE], work[SIGN]
    for t in range(n):
        shock = e[t]
        square[t], downside[t] = shock * shock, shock * min(shock, 0.0)
    run_levels(at, work, n)
    assign(work[VARIANCE], 1.0, work[LEVEL, : n + 1])


@inner
def backward(at: Layout, p: Floats, work: Floats, n: int, gradient: Floats) -> None:
    e, by_e, by_y = work[RESIDUAL], work[BY_RESIDUAL], work[BY_LEVEL, :n]
    recurse(by_y, work[BY_VARIANCE], 1.0, p[at.beta : at.power], BACK)
    for i in range(at.gamma - at.alpha):
        up, later = 2 * p[at.alpha + i], by_y[i + 1 :]
        down = up + 2 * p[at.gamma + i] if at.beta > at.gamma else up
        for t in range(len(later)):
            by_e[t] += (down if e[t] < 0 else up) * e[t] * later[t]


@inner
def finish(at: Layout, p: Floats, work: Floats, n: int, gradient: Floats) -> None:
    by_log_scale, _ = by_coefficients(at, work, n, gradient)
    work[SCALARS, BY_V] = by_log_scale / work[SCALARS, V]
    work[SCALARS, VALUE] -= 0.5 * sum_of_logs(work[VARIANCE, :n], work[SCRATCH])
