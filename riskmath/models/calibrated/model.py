"""Walks the blend, the learned factor and the corrections through a stock's history."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from riskmath.arrays import Floats
from riskmath.checks import MIN_RETURNS, tail_probabilities
from riskmath.kernel.layout import state_size
from riskmath.kernel.spec import specify
from riskmath.kernel.walk import Walk, walk_forward
from riskmath.models.calibrated.blend import YEAR, blend_forecasts
from riskmath.models.calibrated.corrections import DAILY_MEMORY, correct_days, correct_periods
from riskmath.models.calibrated.simulation import paths, simulate
from riskmath.models.calibrated.state import factors_at, log_factors, state_of
from riskmath.models.calibrated.volatility import SETTLING_DAYS, Volatility, filter_volatility
from riskmath.models.calibrated.windows import first_window
from riskmath.models.interface import HORIZON, Forecasts, Request

GJR = specify(volatility="gjr", distribution="t")
LARGEST_WIDENING = 2.0
QUEUE_PRESSURE = 2.0
"""Where sellers have queued for more than a day, their backlog is this many times as large."""
FALL_AGAIN = 1.25
"""Half of the closes at the lower limit without a bid are followed by another. So the VaR is at
least that fall again, with room for the ticks, to which each day's limit is rounded."""
SPECIFICATION = "Corrected blend of range volatility, GJR(1,1)-t and Historical(250)"
TYPICAL_SPECIFICATION = "Corrected range volatility with the typical stock's tail"

# A checkpoint holds one row of these memories for each confidence, then the GJR fit.
VAR_MEMORY = slice(0, DAILY_MEMORY)
MVAR_MEMORY = slice(DAILY_MEMORY, 2 * DAILY_MEMORY)
TEN_DAY_MEMORY = slice(2 * DAILY_MEMORY, 2 * DAILY_MEMORY + 1 + HORIZON)


@dataclass(frozen=True)
class Calibrated:
    """docs/reference/calibrated.md gives the equations.

    The corrections learn from the first return on, so a walk without a checkpoint starts there.
    """

    uses_limits: ClassVar[bool] = True
    fewest_returns: ClassVar[int] = 1

    def walk(self, request: Request) -> Forecasts:
        if request.days == 0:
            return replace(Forecasts.blank(request), checkpoint=request.checkpoint)
        memory = np.zeros((len(request.confidences), TEN_DAY_MEMORY.stop))
        checkpoint = request.checkpoint
        if checkpoint is not None and len(checkpoint) == memory.size + state_size(GJR):
            memory.flat[:] = checkpoint[: memory.size]
            return _walk(replace(request, checkpoint=checkpoint[memory.size :]), memory)
        whole = _walk(replace(request, start=0, checkpoint=None), memory)
        daily = {
            name: column[-request.days :]
            for name, column in vars(whole).items()
            if name not in ("parameter_names", "checkpoint")
        }
        return replace(whole, **daily)


def fit_garch(request: Request) -> Walk:
    """On the requested days from the 250th return on."""
    history, stop = request.history, request.stop
    start = min(max(request.start, MIN_RETURNS - 1), stop)
    window, checkpoint = request.window, request.checkpoint
    return walk_forward(
        GJR, history.dates, history.returns, start, stop, window=window, checkpoint=checkpoint
    )


def volatility_of(request: Request) -> Volatility:
    history = request.history
    columns = history.returns, history.high, history.low, history.tick
    return filter_volatility(*(_fresh(column[: request.stop]) for column in columns))


def _walk(request: Request, memory: Floats) -> Forecasts:
    """`memory` is that of the day before `start`, and the request's checkpoint the GJR fit's."""
    garch, volatility = fit_garch(request), volatility_of(request)
    blend = blend_forecasts(request, volatility, garch)
    learned = log_factors(state_of(request, blend))
    factors = factors_at(request.confidences, learned)
    returns = _fresh(request.history.returns[request.start : request.stop])
    floor, cap, p = request.floor, request.cap(1), tail_probabilities(request.confidences)
    least = np.clip(FALL_AGAIN * _locked_fall(request), floor, cap)

    def corrected(figures: Floats, kept: slice) -> Floats:
        columns = zip((figures * factors).T.copy(), p, memory[:, kept], strict=True)
        made = [correct_days(one, returns, least, cap, q, own) for one, q, own in columns]
        return np.column_stack(made)

    var, mvar = corrected(blend.var, VAR_MEMORY), corrected(blend.mvar, MVAR_MEMORY)
    # A state passes, so ten days feel only part of it.
    scale = blend.scale * np.sqrt(factors_at((0.99,), learned)[:, 0])
    ten_day_var, ten_day_es = _ten_days(request, volatility, scale, memory[:, TEN_DAY_MEMORY])
    fits = np.column_stack([garch.loglikelihood, garch.parameters])
    fits = np.vstack([np.full((request.days - len(fits), fits.shape[1]), np.nan), fits])
    specifications = np.array([SPECIFICATION, TYPICAL_SPECIFICATION], dtype=object)
    corrections = [f"correction[{confidence:g}]" for confidence in request.confidences]
    return Forecasts(
        mean=np.zeros(request.days),
        sigma=blend.sigma,
        var=_rising(var),
        mvar=_rising(mvar),
        es=_shortfall(var, blend.var, blend.es, floor, cap),
        mvar_method=blend.mvar_method,
        reason=blend.reason,
        specification=specifications[np.isnan(blend.ceiling).astype(int)],
        loglikelihood=fits[:, 0],
        parameter_names=(*garch.parameter_names, "scale", "ceiling", *corrections),
        parameters=np.column_stack(
            [fits[:, 1:], blend.scale, blend.ceiling, _ratio(var, blend.var)]
        ),
        ten_day_var=ten_day_var,
        ten_day_es=ten_day_es,
        checkpoint=np.append(memory, garch.checkpoint),
    )


def _locked_fall(request: Request) -> Floats:
    """The fall to a close at the limit without a bid, else 0. A dividend hides it in the return."""
    history, days = request.history, slice(request.start, request.stop)
    of_price = -np.diff(np.log(history.close[: request.stop]), prepend=np.nan)
    return np.where(request.day_limits.locked, np.fmax(of_price[days], -history.returns[days]), 0.0)


def _ten_days(
    request: Request, volatility: Volatility, scale: Floats, memory: Floats
) -> tuple[Floats, Floats]:
    """The paths start from the volatility's three parts, stretched to add up to `scale`."""
    days, limits, p = request.days, request.day_limits, tail_probabilities(request.confidences)
    returns = _fresh(request.history.returns[: request.stop])
    parts = np.column_stack([volatility.fast, volatility.month, volatility.steady])[-days:] + 1e-12
    simulated, es = simulate(
        parts * (scale / parts.sum(axis=1))[:, None],
        volatility.residuals[SETTLING_DAYS:],
        returns,
        _fresh(limits.largest),
        np.where(limits.queued, QUEUE_PRESSURE, limits.locked),
        first_window(volatility.residuals[SETTLING_DAYS:], days, request.window),
        first_window(returns, days, YEAR),
        p,
        paths(),
    )
    cap = request.cap(HORIZON)
    # A still price gives still paths, yet it can move a tick a day like any other.
    floor = np.minimum(np.sqrt(HORIZON) * request.floor, cap)
    padded = np.append(np.zeros(HORIZON - 1), returns)
    outcomes = sliding_window_view(padded[request.start :], HORIZON).sum(axis=1)
    columns = zip(simulated.T.copy(), p, memory, strict=True)
    var = np.column_stack(
        [correct_periods(one, outcomes, floor, cap, q, own) for one, q, own in columns]
    )
    var[np.isnan(simulated)] = np.nan
    return _rising(var), _shortfall(var, simulated, es, floor, cap)


def _shortfall(var: Floats, raw_var: Floats, raw_es: Floats, step: Floats, cap: Floats) -> Floats:
    """ES keeps its distance beyond VaR: widened with VaR, never narrowed, and at least `step`."""
    beyond = (raw_es - raw_var) * np.clip(_ratio(var, raw_var), 1, LARGEST_WIDENING)
    return np.minimum(_rising(_rising(var) + np.maximum(beyond, step[:, None])), cap[:, None])


def _ratio(corrected: Floats, raw: Floats) -> Floats:
    ratio: Floats = np.divide(corrected, raw, out=np.ones(raw.shape), where=raw > 0)
    return ratio


def _rising(figures: Floats) -> Floats:
    """Each confidence has its own corrections, so close ones may cross."""
    return np.maximum.accumulate(figures, axis=1)


def _fresh(values: Floats) -> Floats:
    """A copy, because numba compiles again for a read-only or strided array."""
    return np.array(values, dtype=np.float64, order="C")
