"""Fit one window of returns, cold or from the last fit. Callable from compiled code.

`regressors` has a row for each return, and no columns if there are none. A fit's `state` is one
flat array: all that the next refit needs, and LOGLIKELIHOOD, CONVERGED, MEAN and SIGMA (the next
day's, on the input's scale, the mean without that day's regressors). These are NaN if the series
cannot be fitted. After a fit `work[STANDARDIZED, :n]` holds e_t / s_t.
"""

import math

import numpy as np

from riskmath.arrays import Floats
from riskmath.compiled import compiled, inlined, inner
from riskmath.kernel.coordinates import restore_units, to_parameters
from riskmath.kernel.layout import (
    AR_ORDER,
    CONVERGED,
    LOGLIKELIHOOD,
    MA_ORDER,
    MEAN,
    PASSES,
    RESIDUAL,
    SIGMA,
    STANDARDIZED,
    UNITS,
    VARIANCE,
    Ladder,
    Layout,
)
from riskmath.kernel.optimizer import maximize
from riskmath.kernel.orders import FIXED, information_criterion, roots_cancel
from riskmath.kernel.starts import COMMON_FACTORS, extend, load, promising_factors, scale_data
from riskmath.kernel.vectors import assign, fill

# The log-likelihood that a climb may leave: enough to compare starts; far below what moves a
# forecast; and exact to every digit that a study prints.
ROUGH, DAILY, EXACT = 1e-2, 1e-6, 1e-10


@compiled
def estimate(
    ladder: Ladder, criterion: int, returns: Floats, regressors: Floats, state: Floats, work: Floats
) -> None:
    """Go on from `state`, or start cold if its LOGLIKELIHOOD is NaN.

    Unless the criterion is FIXED, a cold start also chooses the ARMA orders, up to the model's.
    """
    n, cold, count = len(returns), math.isnan(state[LOGLIKELIHOOD]), 1 + regressors.shape[1]
    units, solution = state[UNITS : UNITS + count], state[UNITS + count :]
    if cold:
        fill(state, 0.0)
        if not scale_data(returns, regressors, units, solution[:count], work):
            _fail(state)
            return
        at, state[PASSES] = _search(ladder, criterion, solution, work, n)
        state[AR_ORDER], state[MA_ORDER] = at.ma - at.ar, at.omega - at.ma
    else:
        load(returns, regressors, units, work)
        state[PASSES] = 0
    rung = ladder.by_orders[int(state[AR_ORDER]), int(state[MA_ORDER])]
    at, steps, limits = _layout(ladder, rung), ladder.steps[rung], ladder.limits[rung]
    value, converged, passes = maximize(
        at, steps, limits, solution, work, n, EXACT if cold else DAILY, solution[:0]
    )
    if math.isnan(value):
        _fail(state)
        return
    e, h, z, unit = work[RESIDUAL], work[VARIANCE], work[STANDARDIZED], units[0]
    state[LOGLIKELIHOOD], state[CONVERGED] = value - n * math.log(unit), converged
    state[MEAN], state[SIGMA] = -e[n] * unit, math.sqrt(h[n]) * unit
    state[PASSES] += passes
    for t in range(n):
        z[t] = e[t] / math.sqrt(h[t])


@compiled
def estimates(ladder: Ladder, state: Floats, out: Floats) -> None:
    """The parameters on the input's scale. AR and MA terms beyond the chosen orders are NaN."""
    fill(out, math.nan)
    if math.isnan(state[LOGLIKELIHOOD]):
        return
    full = _layout(ladder, len(ladder.layouts) - 1)
    at = _layout(ladder, ladder.by_orders[int(state[AR_ORDER]), int(state[MA_ORDER])])
    p = np.empty(at.size)
    to_parameters(at, state[UNITS + at.delta :], p)
    restore_units(at, state[UNITS:], p)
    for k in range(at.size):
        shift = 0 if k < at.ma else full.ma - at.ma if k < at.omega else full.omega - at.omega
        out[k + shift] = p[k]


@inlined
def _search(
    ladder: Ladder, criterion: int, best: Floats, work: Floats, n: int
) -> tuple[Layout, int]:
    """Fit every rung. Leaves the chosen model's peak in `best`; returns that model and the passes.

    A rung climbs from the highest of the models that it nests, so it cannot end below any of them.
    It also climbs from its own starts. Those of a mixed ARMA are the model without lags, and that
    with a promising common factor of first or second order.
    `best` comes with the least-squares coefficients.
    """
    rungs, own = len(ladder.layouts), ladder.starts.shape[1]
    peaks, heights = np.empty((rungs + 2, len(best))), np.empty(rungs)
    trial, p = peaks[rungs], peaks[rungs + 1]
    chosen, lowest, passes, plain, factors = rungs - 1, math.inf, 0, rungs - 1, (0, 0)
    for rung in range(rungs):
        at, steps, limits = _layout(ladder, rung), ladder.steps[rung], ladder.limits[rung]
        ar, ma, peak = at.ma - at.ar, at.omega - at.ma, peaks[rung]
        heights[rung] = -math.inf
        fill(peak, math.nan)
        for start in range(-1, own + (min(ar, ma, 2) + 1 if ar * ma else 0)):
            if start < 0:
                nested = _highest_nested(ladder, rung, heights)
                if nested < 0:
                    continue
                extend(_layout(ladder, nested), peaks[nested], at, trial)
            elif start < own:
                if math.isnan(ladder.starts[rung, start, 0]):
                    continue
                assign(trial, 1.0, ladder.starts[rung, start])
                assign(trial, 1.0, best[: at.delta])
            else:
                extend(_layout(ladder, plain), peaks[plain], at, trial)
                for i in range(start - own):
                    factor = COMMON_FACTORS[factors[start - own - 1]]
                    trial[at.ar + i] = trial[at.ma + i] = factor[i]
            trial[at.size] = 0.0
            # Among kinks, and along a common factor, distinct peaks can lie close together.
            is_alone = heights[rung] > -math.inf and start < own and not at.kinked
            known = peak[: len(peak) if is_alone else 0]
            value, _, used = maximize(at, steps, limits, trial, work, n, ROUGH, known)
            passes += used
            if value > heights[rung]:
                heights[rung] = value
                assign(peak, 1.0, trial)
        # Without lags in the mean there is no long ridge, so the next rung can finish the climb.
        is_enough = rung == rungs - 1 or max(ladder.by_orders.shape) == 1
        if heights[rung] == -math.inf or (criterion == FIXED and is_enough):
            continue
        heights[rung], _, used = maximize(at, steps, limits, peak, work, n, DAILY, peak[:0])
        passes += used
        if ar + ma == 0 and min(ladder.by_orders.shape) > 1:
            plain, factors = rung, promising_factors(work, n)
        if criterion != FIXED and rung == ladder.by_orders[ar, ma]:
            score = information_criterion(criterion, heights[rung], at.size, n)
            to_parameters(at, peak, p)
            if score < lowest and not roots_cancel(p[at.ar : at.ma], p[at.ma : at.omega]):
                chosen, lowest = rung, score
    assign(best, 1.0, peaks[chosen])
    return _layout(ladder, chosen), passes


@inner
def _highest_nested(ladder: Ladder, rung: int, heights: Floats) -> int:
    """-1 if there is none."""
    highest = -1
    for k in range(ladder.nested.shape[1]):
        nested = ladder.nested[rung, k]
        if nested >= 0 and (highest < 0 or heights[nested] > heights[highest]):
            highest = nested
    return highest


@inner
def _layout(ladder: Ladder, rung: int) -> Layout:
    x = ladder.layouts[rung]
    return Layout(
        x[0], x[1], x[2], x[3], x[4], x[5], x[6], x[7], x[8], x[9], x[10], x[11], x[12], x[13]
    )


@inner
def _fail(state: Floats) -> None:
    state[LOGLIKELIHOOD] = state[MEAN] = state[SIGMA] = math.nan
    state[CONVERGED] = False
