"""Makes any model give a sound figure on every day: never missing, and never zero risk."""

from dataclasses import dataclass, fields, replace

import numpy as np

from riskmath.arrays import Flags, Floats, Labels
from riskmath.checks import MIN_RETURNS
from riskmath.models.cautious import Cautious
from riskmath.models.historical import Historical
from riskmath.models.interface import (
    HORIZON,
    SHORT_HISTORY,
    STILL,
    UNFITTED,
    Forecasts,
    Model,
    Request,
    floor_of,
)

LARGEST_SIMPLE_LOSS = 0.999
LARGEST_SIGMA = 2
"""As a multiple of the largest move so far."""

WILD = "the fit forecast a move beyond any in the stock's history"
AT_FLOOR = "raised to one price tick"
STAND_INS: dict[str, Model] = {
    "historical simulation": Historical(),
    "a cautious figure": Cautious(),
}


@dataclass(frozen=True)
class Safeguarded:
    """`model`, on any day of any history. Returns come in and figures go out on the log scale."""

    model: Model
    simple_returns: bool = False

    def walk(self, request: Request) -> Forecasts:
        fewest = getattr(self.model, "fewest_returns", MIN_RETURNS)
        first = min(max(request.start, fewest - 1), request.stop)
        parts = []
        if request.start < first:
            parts.append(Cautious().walk(replace(request, stop=first)))
            parts[0].reason[:] = SHORT_HISTORY
        if first < request.stop:
            checkpoint = request.checkpoint if first == request.start else None
            mature = replace(request, start=first, checkpoint=checkpoint)
            parts.append(_with_stand_ins(self._on_log_scale(mature), mature))
        forecasts = _joined(parts) if parts else Forecasts.blank(request)
        keep_in_order(forecasts, request.history.tick[request.start : request.stop])
        if self.uses_limits:
            _keep_within_limits(forecasts, request)
        return forecasts

    @property
    def uses_limits(self) -> bool:
        return getattr(self.model, "uses_limits", False)

    def _on_log_scale(self, request: Request) -> Forecasts:
        if not self.simple_returns:
            return _attempt(self.model, request)
        history = request.history
        returns, high, low = np.expm1([history.returns, history.high, history.low])
        simple = replace(history, returns=returns, high=high, low=low)
        forecasts = _attempt(self.model, replace(request, history=simple))
        forecasts.mean[:] = np.log1p(np.maximum(forecasts.mean, -LARGEST_SIMPLE_LOSS))
        ten_day = forecasts.ten_day_var, forecasts.ten_day_es
        for losses in (forecasts.var, forecasts.mvar, forecasts.es, *ten_day):
            losses[:] = -np.log1p(-np.minimum(losses, LARGEST_SIMPLE_LOSS))
        return forecasts


def statuses(request: Request, forecasts: Forecasts) -> Labels:
    """`ok`, `fallback` or `short_history` for each day that `Safeguarded` forecast."""
    status = np.full(request.days, "fallback", dtype=object)
    status[np.isin(forecasts.reason, np.array([None, AT_FLOOR]))] = "ok"
    status[: max(MIN_RETURNS - 1 - request.start, 0)] = "short_history"
    return status


def _attempt(model: Model, request: Request) -> Forecasts:
    """A fault costs only the days on which it occurs, as it would in daily runs."""
    try:
        return model.walk(request)
    except (ArithmeticError, LookupError, RuntimeError, ValueError) as error:
        if request.days == 1:
            failed = Forecasts.blank(request)
            failed.reason[:] = f"the fit failed ({type(error).__name__}: {error})"
            return failed
    middle = request.start + request.days // 2
    halves = replace(request, stop=middle), replace(request, start=middle, checkpoint=None)
    return _joined([_attempt(model, half) for half in halves])


def _is_complete(forecasts: Forecasts) -> Flags:
    figures = (forecasts.var + forecasts.mvar + forecasts.es).sum(axis=1)
    return np.asarray(
        np.isfinite(forecasts.mean + forecasts.sigma + figures) & (forecasts.sigma > 0)
    )


def _is_wild(forecasts: Forecasts, request: Request) -> Flags:
    """A fit to a nearly still price can extrapolate far beyond anything that the price has done."""
    history, days = request.history, slice(request.start, request.stop)
    largest = np.maximum.accumulate(np.abs(history.returns[: request.stop]))[days]
    largest = np.maximum(largest, history.tick[days])
    wild = (np.abs(forecasts.mean) > largest) | (forecasts.sigma > LARGEST_SIGMA * largest)
    return wild & (np.arange(request.start, request.stop) >= MIN_RETURNS - 1)


def _with_stand_ins(forecasts: Forecasts, request: Request) -> Forecasts:
    wild = _is_wild(forecasts, request)
    lacking = wild | ~_is_complete(forecasts)
    for day in np.flatnonzero(lacking):
        seen = request.history.returns[: request.start + day + 1]
        cause = STILL if not seen[-MIN_RETURNS:].any() else WILD if wild[day] else UNFITTED
        forecasts.reason[day] = forecasts.reason[day] or cause
    for name, stand_in in STAND_INS.items():
        if not lacking.any():
            break
        simpler = _attempt(stand_in, replace(request, checkpoint=None))
        days = lacking & _is_complete(simpler)
        for column in set(_DAILY) - {"reason"}:
            getattr(forecasts, column)[days] = getattr(simpler, column)[days]
        forecasts.parameters[days] = np.nan
        forecasts.reason[days] += f"; {name} stands in"
        lacking &= ~days
    return forecasts


def keep_in_order(forecasts: Forecasts, tick: Floats) -> None:
    """Make 0 < var <= es and mvar > 0, with no figure falling as the confidence rises."""
    floor = floor_of(tick)[:, None]
    at_floor = (np.minimum(forecasts.var, forecasts.mvar) <= floor).any(axis=1)
    forecasts.reason[at_floor & np.isin(forecasts.reason, np.array([None]))] = AT_FLOOR
    forecasts.mvar[:] = np.maximum.accumulate(np.maximum(forecasts.mvar, floor), axis=1)
    for var, es in ((forecasts.var, forecasts.es), (forecasts.ten_day_var, forecasts.ten_day_es)):
        # ES keeps its distance above a VaR that is raised.
        beyond = np.maximum(es - np.maximum(var, 0), 0)
        var[:] = np.maximum.accumulate(np.maximum(var, floor), axis=1)
        es[:] = np.maximum.accumulate(var + beyond, axis=1)


def _keep_within_limits(forecasts: Forecasts, request: Request) -> None:
    """Cut every figure, a stand-in's too, at the exchange's limit."""
    for horizon, figures in (
        (1, (forecasts.var, forecasts.mvar, forecasts.es)),
        (HORIZON, (forecasts.ten_day_var, forecasts.ten_day_es)),
    ):
        for losses in figures:
            np.minimum(losses, request.cap(horizon)[:, None], out=losses)


_DAILY = tuple(
    field.name
    for field in fields(Forecasts)
    if field.name not in ("parameter_names", "parameters", "checkpoint")
)


def _joined(parts: list[Forecasts]) -> Forecasts:
    """The rows of consecutive requests as one."""
    if len(parts) == 1:
        return parts[0]
    names = tuple(dict.fromkeys(name for part in parts for name in part.parameter_names))
    blocks = []
    for part in parts:
        block = np.full((len(part.mean), len(names)), np.nan)
        block[:, [names.index(name) for name in part.parameter_names]] = part.parameters
        blocks.append(block)
    return Forecasts(
        **{column: np.concatenate([getattr(part, column) for part in parts]) for column in _DAILY},
        parameter_names=names,
        parameters=np.concatenate(blocks),
        checkpoint=parts[-1].checkpoint,
    )
