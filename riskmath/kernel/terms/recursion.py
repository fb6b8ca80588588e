"""The linear recursion that GARCH, APARCH and EGARCH share. Its COEFFICIENTS are c.

    LEVEL_t = omega + sum (alpha_i SIZE_(t-i) + gamma_i SIGN_(t-i)) + sum beta_j LEVEL_(t-j)

A family says what SIZE and SIGN are, and how LEVEL gives the variance. Its four steps are `begin`
(c and the presample), `forward`, `backward` (BY_LEVEL) and `finish` (the gradient).
"""

from riskmath.arrays import Floats
from riskmath.compiled import inner
from riskmath.kernel.layout import (
    BEFORE,
    BY_LEVEL,
    COEFFICIENTS,
    DESIGN,
    LEVEL,
    SCALARS,
    SIZE,
    Layout,
)
from riskmath.kernel.vectors import ONWARD, add, dot, fill, recurse


@inner
def term(at: Layout, k: int) -> tuple[int, int]:
    """What coefficient k multiplies, as rows after SIZE, and at which lag."""
    if k < at.gamma:
        return 0, k - at.alpha + 1
    if k < at.beta:
        return 1, k - at.gamma + 1
    return 2, k - at.beta + 1


@inner
def start_levels(at: Layout, work: Floats, n: int, size: float, sign: float, level: float) -> None:
    """The constant, and the terms whose lag reaches before the sample, where the rows are these."""
    c, y, before = work[COEFFICIENTS], work[LEVEL, : n + 1], work[SCALARS, BEFORE:]
    before[0], before[1], before[2] = size, sign, level
    fill(y, c[at.omega])
    for k in range(at.alpha, at.power):
        row, lag = term(at, k)
        for t in range(min(lag, n + 1)):
            y[t] += c[k] * before[row]


@inner
def run_levels(at: Layout, work: Floats, n: int) -> None:
    """Complete LEVEL, where SIZE and SIGN are known beforehand."""
    c, y = work[COEFFICIENTS], work[LEVEL, : n + 1]
    for k in range(at.alpha, at.beta):
        row, lag = term(at, k)
        add(y[lag:], c[k], work[SIZE + row])
    recurse(y, y, 1.0, c[at.beta : at.power], ONWARD)


@inner
def pass_on(at: Layout, work: Floats, n: int, t: int, first_lag: int) -> None:
    """Add the terms of day t to the levels of later days, from `first_lag` on."""
    for k in range(at.alpha, at.power):
        row, lag = term(at, k)
        if first_lag <= lag <= n - t:
            work[LEVEL, t + lag] += work[COEFFICIENTS, k] * work[SIZE + row, t]


@inner
def pass_back(
    at: Layout, work: Floats, n: int, t: int, first_lag: int
) -> tuple[float, float, float]:
    """The derivatives by day t's SIZE, SIGN and LEVEL, through the terms of `pass_on`."""
    by_size = by_sign = by_level = 0.0
    for k in range(at.alpha, at.power):
        row, lag = term(at, k)
        if first_lag <= lag < n - t:
            share = work[COEFFICIENTS, k] * work[BY_LEVEL, t + lag]
            by_size += share * (row == 0)
            by_sign += share * (row == 1)
            by_level += share * (row == 2)
    return by_size, by_sign, by_level


@inner
def by_coefficients(at: Layout, work: Floats, n: int, gradient: Floats) -> tuple[float, float]:
    """Fill the gradient by c.

    Returns the derivatives by the logarithm of a factor on all presample values, and by the
    presample LEVEL alone.
    """
    c, by_y, before = work[COEFFICIENTS], work[BY_LEVEL, :n], work[SCALARS, BEFORE:]
    gradient[at.omega] = dot(by_y, work[DESIGN])
    by_log_scale = by_level = 0.0
    for k in range(at.alpha, at.power):
        row, lag = term(at, k)
        early = dot(by_y[:lag], work[DESIGN])
        gradient[k] = dot(by_y[lag:], work[SIZE + row]) + before[row] * early
        by_log_scale += c[k] * before[row] * early
        by_level += c[k] * early * (row == 2)
    return by_log_scale, by_level
