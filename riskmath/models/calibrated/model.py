"""Walks the blend and its corrections through a stock's history."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from riskmath.arrays import Floats
from riskmath.checks import MIN_RETURNS, tail_probabilities
from riskmath.kernel.layout import state_size
from riskmath.kernel.spec import specify
from riskmath.kernel.walk import walk_forward
from riskmath.models.calibrated.blend import blend_forecasts
from riskmath.models.calibrated.corrections import DAILY_MEMORY, correct_days, correct_periods
from riskmath.models.calibrated.simulation import HORIZON, paths, simulate
from riskmath.models.calibrated.volatility import SETTLING_DAYS, Volatility, filter_volatility
from riskmath.models.calibrated.windows import first_window, summarise_windows
from riskmath.models.interface import ROUNDING_MARGIN, STILL, Forecasts, Request

GJR = specify(volatility="gjr", distribution="t")
YEAR = 250
LARGEST_WIDENING = 2.0
SPECIFICATION = "Corrected blend of range volatility, GJR(1,1)-t and Historical(250)"

# A checkpoint holds one row of these memories for each confidence, then the GJR fit.
VAR_MEMORY = slice(0, DAILY_MEMORY)
MVAR_MEMORY = slice(DAILY_MEMORY, 2 * DAILY_MEMORY)
TEN_DAY_MEMORY = slice(2 * DAILY_MEMORY, 2 * DAILY_MEMORY + 1 + HORIZON)


@dataclass(frozen=True)
class Calibrated:
    """docs/calibrated.md gives the equations. Raise `revision` with any change of the figures.

    The corrections learn from the 250th return on, so a walk without a checkpoint starts there.
    """

    revision: int = 1

    def walk(self, request: Request) -> Forecasts:
        if request.start < MIN_RETURNS - 1:
            raise ValueError(
                f"day {request.start} has fewer than {MIN_RETURNS} returns; "
                f"start from day {MIN_RETURNS - 1}"
            )
        if request.days == 0:
            return replace(Forecasts.blank(request), checkpoint=request.checkpoint)
        memory = np.zeros((len(request.confidences), TEN_DAY_MEMORY.stop))
        checkpoint = request.checkpoint
        if checkpoint is not None and len(checkpoint) == memory.size + state_size(GJR):
            memory.flat[:] = checkpoint[: memory.size]
            return _walk(replace(request, checkpoint=checkpoint[memory.size :]), memory)
        whole = _walk(replace(request, start=MIN_RETURNS - 1, checkpoint=None), memory)
        daily = {
            name: column[-request.days :]
            for name, column in vars(whole).items()
            if name not in ("parameter_names", "checkpoint")
        }
        return replace(whole, **daily)


def _walk(request: Request, memory: Floats) -> Forecasts:
    """`memory` is that of the day before `start`, and the request's checkpoint the GJR fit's."""
    history, start, days = request.history, request.start, request.days
    # Copies, because numba compiles again for a read-only or strided array.
    returns, high, low, tick = (
        np.array(column[: request.stop], dtype=np.float64)
        for column in (history.returns, history.high, history.low, history.tick)
    )
    p = tail_probabilities(request.confidences)
    garch = walk_forward(
        GJR,
        history.dates,
        returns,
        start,
        request.stop,
        window=request.window,
        checkpoint=request.checkpoint,
    )
    volatility = filter_volatility(returns, high, low, tick)
    scale = (volatility.fast + volatility.month + volatility.steady)[start:]
    residuals = volatility.residuals[SETTLING_DAYS:]
    blend = blend_forecasts(
        scale,
        summarise_windows(residuals, days, first_window(residuals, days, request.window), p),
        garch,
        summarise_windows(returns, days, first_window(returns, days, YEAR), p),
        request.confidences,
    )

    def corrected(figures: Floats, kept: slice) -> Floats:
        columns = zip(figures.T.copy(), p, memory[:, kept], strict=True)
        return np.column_stack(
            [correct_days(one, returns[start:], tick[start:], q, own) for one, q, own in columns]
        )

    var, mvar = corrected(blend.var, VAR_MEMORY), corrected(blend.mvar, MVAR_MEMORY)
    ten_day_var, ten_day_es = _ten_days(request, returns, tick, volatility, memory)
    still = np.isnan(blend.sigma)
    ten_day_var[still] = ten_day_es[still] = np.nan
    # No price falls below Rp1.
    largest = (
        np.maximum(np.log(history.close[start : request.stop]), tick[start:]) * ROUNDING_MARGIN
    )

    def possible(losses: Floats) -> Floats:
        return np.where(losses > largest[:, None], largest[:, None], losses)

    corrections = [f"correction[{confidence:g}]" for confidence in request.confidences]
    return Forecasts(
        mean=np.zeros(days),
        sigma=blend.sigma,
        var=possible(_rising(var)),
        mvar=possible(_rising(mvar)),
        es=possible(_shortfall(var, blend.var, blend.es, tick[start:])),
        mvar_method=blend.mvar_method,
        reason=np.where(still, np.array(STILL, dtype=object), np.array(None)),
        specification=np.full(days, SPECIFICATION, dtype=object),
        loglikelihood=garch.loglikelihood,
        parameter_names=(*garch.parameter_names, "scale", "ceiling", *corrections),
        parameters=np.column_stack(
            [garch.parameters, scale, blend.ceiling, _ratio(var, blend.var)]
        ),
        ten_day_var=possible(ten_day_var),
        ten_day_es=possible(ten_day_es),
        checkpoint=np.append(memory, garch.checkpoint),
    )


def _ten_days(
    request: Request, returns: Floats, tick: Floats, volatility: Volatility, memory: Floats
) -> tuple[Floats, Floats]:
    days, p = request.days, tail_probabilities(request.confidences)
    residuals = volatility.residuals[SETTLING_DAYS:]
    windows = first_window(residuals, days, request.window), first_window(returns, days, YEAR)
    simulated, es = simulate(volatility, residuals, returns, days, *windows, p, paths())
    # A still price gives still paths, yet it can move a tick a day like any other.
    floor = np.sqrt(HORIZON) * tick[-days:]
    outcomes = sliding_window_view(returns[request.start + 1 - HORIZON :], HORIZON).sum(axis=1)
    columns = zip(simulated.T.copy(), p, memory[:, TEN_DAY_MEMORY], strict=True)
    var = np.column_stack(
        [correct_periods(one, outcomes, floor, q, own) for one, q, own in columns]
    )
    return _rising(var), _shortfall(var, simulated, es, floor)


def _shortfall(var: Floats, raw_var: Floats, raw_es: Floats, step: Floats) -> Floats:
    """ES keeps its distance beyond VaR: widened with VaR, never narrowed, and at least `step`."""
    beyond = (raw_es - raw_var) * np.clip(_ratio(var, raw_var), 1, LARGEST_WIDENING)
    return _rising(_rising(var) + np.maximum(beyond, step[:, None]))


def _ratio(corrected: Floats, raw: Floats) -> Floats:
    ratio: Floats = np.divide(corrected, raw, out=np.ones(raw.shape), where=raw != 0)
    return ratio


def _rising(figures: Floats) -> Floats:
    """Each confidence has its own corrections, so close ones may cross."""
    return np.maximum.accumulate(figures, axis=1)
