"""Fit one window of returns, cold or from the last fit. Callable from compiled code.

    work = workspace(spec, window)
    state = cold_fit(spec, returns, regressors, work)
    refit(spec, later_returns, later_regressors, state, work)

`regressors` has a row for each return, and no columns if there are none. A fit's `state` is one
flat array: all that the next refit needs, and LOGLIKELIHOOD, CONVERGED, MEAN and SIGMA (the next
day's, on the input's scale, the mean without that day's regressors). These are NaN if the series
cannot be fitted. After either call `work[STANDARDIZED, :n]` holds e_t / s_t.
"""

import math

import numpy as np

from riskmath.arrays import Floats
from riskmath.compiled import compiled, inlined, inner
from riskmath.kernel.coordinates import to_parameters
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
    Layout,
    Spec,
    layout,
    state_size,
    with_orders,
    workspace,
)
from riskmath.kernel.likelihood import load
from riskmath.kernel.optimizer import maximize
from riskmath.kernel.orders import FIXED, information_criterion, roots_cancel
from riskmath.kernel.recursions import forward
from riskmath.kernel.starts import (
    COMMON_FACTORS,
    VARIANCE_STARTS,
    promising_factors,
    scale_data,
    start_variance,
)
from riskmath.kernel.vectors import assign, fill

__all__ = [
    "CONVERGED",
    "LOGLIKELIHOOD",
    "MEAN",
    "SIGMA",
    "STANDARDIZED",
    "cold_fit",
    "estimate",
    "estimates",
    "refit",
    "state_size",
    "workspace",
]

# The log-likelihood that a climb may leave: enough to compare starts; far below what moves a
# forecast; and exact to every digit that a study prints.
ROUGH, DAILY, EXACT = 1e-3, 1e-6, 1e-10


@inlined
def cold_fit(spec: Spec, returns: Floats, regressors: Floats, work: Floats) -> Floats:
    """Fit from the standard starts, and return the state."""
    state = np.empty(state_size(spec))
    state[LOGLIKELIHOOD] = math.nan
    estimate(spec, int(FIXED), returns, regressors, state, work)
    return state


@inlined
def refit(spec: Spec, returns: Floats, regressors: Floats, state: Floats, work: Floats) -> None:
    """Fit from `state`, and update it. Starts cold if that fit had failed."""
    # int(), or numba would compile a second `estimate` for the literal constant.
    estimate(spec, int(FIXED), returns, regressors, state, work)


@compiled
def estimate(
    spec: Spec, criterion: int, returns: Floats, regressors: Floats, state: Floats, work: Floats
) -> None:
    """Go on from `state`, or start cold if its LOGLIKELIHOOD is NaN.

    Unless the criterion is FIXED, a cold start also chooses the ARMA orders, up to those of `spec`.
    """
    if len(state) != state_size(spec):
        raise ValueError("the state is not from this specification")
    n, cold = len(returns), math.isnan(state[LOGLIKELIHOOD])
    units, solution = (
        state[UNITS : UNITS + 1 + spec.regressors],
        state[UNITS + 1 + spec.regressors :],
    )
    if cold:
        fill(state, 0.0)
        if not scale_data(returns, regressors, units, solution[: len(units)], work):
            _fail(state)
            return
        state[AR_ORDER], state[MA_ORDER], state[PASSES] = _search(
            spec, criterion, solution, work, n
        )
    else:
        load(returns, regressors, units, work)
        state[PASSES] = 0
    at = layout(with_orders(spec, int(state[AR_ORDER]), int(state[MA_ORDER])))
    value, converged, passes = maximize(at, solution, work, n, EXACT if cold else DAILY)
    if math.isnan(value):
        _fail(state)
        return
    e, h, unit = work[RESIDUAL], work[VARIANCE], units[0]
    state[LOGLIKELIHOOD], state[CONVERGED] = value - n * math.log(unit), converged
    state[MEAN], state[SIGMA] = -e[n] * unit, math.sqrt(h[n]) * unit
    state[PASSES] += passes
    for t in range(n):
        work[STANDARDIZED, t] = e[t] / math.sqrt(h[t])


@compiled
def estimates(spec: Spec, state: Floats) -> Floats:
    """The parameters on the input's scale. AR and MA terms beyond the chosen orders are NaN."""
    full, out = layout(spec), np.empty(layout(spec).size)
    fill(out, math.nan)
    if math.isnan(state[LOGLIKELIHOOD]):
        return out
    at = layout(with_orders(spec, int(state[AR_ORDER]), int(state[MA_ORDER])))
    p, unit = np.empty(at.size), state[UNITS]
    to_parameters(at, state[UNITS + at.delta :], p)
    for j in range(at.delta):
        p[j] *= unit / state[UNITS + j] if j else unit
    p[at.omega] *= unit * unit
    for k in range(at.size):
        shift = 0 if k < at.ma else full.ma - at.ma if k < at.omega else full.omega - at.omega
        out[k + shift] = p[k]
    return out


@inner
def _fail(state: Floats) -> None:
    state[LOGLIKELIHOOD] = state[MEAN] = state[SIGMA] = math.nan
    state[CONVERGED] = False


@inlined
def _search(spec: Spec, criterion: int, best: Floats, work: Floats, n: int) -> tuple[int, int, int]:
    """Climb from every start, roughly. Leaves the winner in `best`; returns its orders and passes.

    The variance is settled first, under a mean without ARMA terms, and each order starts from it.
    """
    flat = layout(with_orders(spec, 0, 0))
    scratch = np.empty((4, len(best)))
    trial, base, leader, p = scratch[0], scratch[1], scratch[2], scratch[3]
    top, passes = -math.inf, 0
    assign(base, 1.0, best)
    for alpha, beta in VARIANCE_STARTS:
        assign(trial, 1.0, best)
        start_variance(flat, trial, alpha, beta)
        value, _, used = maximize(flat, trial, work, n, ROUGH)
        passes += used
        if value > top:
            top = value
            assign(base, 1.0, trial)
    assign(best, 1.0, base)
    if spec.ar + spec.ma == 0:
        return 0, 0, passes

    to_parameters(flat, base, p)
    forward(flat, p, work, n)
    factors = promising_factors(work, n)
    chosen_ar, chosen_ma = 0, 0
    lowest = math.inf if criterion == FIXED else information_criterion(criterion, top, flat.size, n)
    for ar in range(spec.ar if criterion == FIXED else 0, spec.ar + 1):
        for ma in range(spec.ma if criterion == FIXED else int(ar == 0), spec.ma + 1):
            at, top = layout(with_orders(spec, ar, ma)), -math.inf
            for shared in range(min(ar, ma, 2) + 1):
                _start_mean(at, base, shared, factors[shared // 2], trial)
                value, _, used = maximize(at, trial, work, n, ROUGH)
                passes += used
                if value > top:
                    top = value
                    assign(leader, 1.0, trial)
            score = information_criterion(criterion, top, at.size, n)
            if score < lowest:
                to_parameters(at, leader, p)
                if criterion == FIXED or not roots_cancel(p[at.ar : at.ma], p[at.ma : at.omega]):
                    lowest, chosen_ar, chosen_ma = score, ar, ma
                    assign(best, 1.0, leader)
    return chosen_ar, chosen_ma, passes


@inner
def _start_mean(at: Layout, base: Floats, shared: int, factor: int, start: Floats) -> None:
    """`base` with ARMA terms that do nothing: zeros, and a common factor of order `shared`."""
    for k in range(at.size):
        start[k] = base[k] if k < at.ar else 0.0 if k < at.omega else base[k - at.omega + at.ar]
    for i in range(shared):
        start[at.ar + i] = start[at.ma + i] = COMMON_FACTORS[factor, i]
    start[at.size] = 0.0
