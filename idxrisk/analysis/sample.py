"""The series under study: a stock's or a factor's returns between two dates."""

from dataclasses import dataclass, fields, replace
from datetime import date
from difflib import get_close_matches

import numpy as np

from riskmath.arrays import Floats
from riskmath.checks import MIN_RETURNS
from riskmath.factors.dynamics import MIN_FOR_MODEL
from riskmath.models.interface import History, Limits
from schemas.errors import InputError
from schemas.settings import Settings
from tasks.forecasts.histories import load_histories
from tasks.forecasts.limits import load_limits
from warehouse.connection import Warehouse


@dataclass(frozen=True)
class Sample:
    """`values` are a factor's own, or a stock's closes with splits taken out.

    `kind` is log, simple or change. The first return runs from the close on `first_date`.
    """

    ticker: str
    kind: str
    first_date: date
    history: History
    values: Floats
    limits: Limits | None = None


def load_sample(
    warehouse: Warehouse,
    settings: Settings,
    ticker: str,
    first: date | None,
    last: date | None,
    *,
    kind: str | None,
    keep_untraded: bool,
) -> Sample:
    if first and last and first >= last:
        raise InputError(f"--from {first} is not before --to {last}; swap or widen them")
    definition = settings.factors.definitions.get(ticker)
    is_rate = definition is not None and definition.kind == "rate"
    if is_rate and kind:
        raise InputError(f"{ticker} is a rate, so its changes are modelled; drop --returns")
    kind = "change" if is_rate else kind or settings.forecasts.returns
    if definition:
        history, opening = _factor_history(warehouse, ticker, is_rate)
    else:
        history, opening = _stock_history(warehouse, ticker, keep_untraded)
    starts = np.concatenate([[opening], history.dates[:-1]])
    wanted = starts >= np.datetime64(first or date.min)
    wanted &= history.dates <= np.datetime64(last or date.max)
    _refuse_short(ticker, history, int(wanted.sum()), MIN_FOR_MODEL if is_rate else MIN_RETURNS)
    history = History(*(getattr(history, field.name)[wanted] for field in fields(History)))
    if np.ptp(history.returns) == 0:
        raise InputError(f"{ticker} did not move in this period; choose another with --from, --to")
    values = history.close
    if not definition:
        values = values[-1] * np.exp(np.cumsum(history.returns) - history.returns.sum())
    limits = None
    if not definition and not keep_untraded:
        limits = load_limits(warehouse, [ticker], settings.exchange)[ticker][wanted]
    if kind == "simple":
        limits = limits and replace(limits, largest=-np.expm1(-limits.largest))
        returns, high, low = np.expm1([history.returns, history.high, history.low])
        tick = -np.expm1(-history.tick)
        history = replace(history, returns=returns, high=high, low=low, tick=tick)
    first_date = starts[wanted][0].item()
    return Sample(ticker, kind, first_date, history, values, limits)


def _factor_history(
    warehouse: Warehouse, name: str, is_rate: bool
) -> tuple[History, np.datetime64]:
    """With the date of the value before the first return."""
    rows = warehouse.frame(
        "SELECT date, value FROM factors WHERE name = $name ORDER BY date", name=name
    )
    if rows.is_empty():
        raise InputError(
            f"the factor {name} is not loaded; load it with `idxrisk ingest {name}.csv`"
        )
    dates, values = (rows[column].to_numpy(writable=True) for column in ("date", "value"))
    returns = np.diff(values / 100 if is_rate else np.log(values))
    return replace(History.from_returns(dates[1:], returns), close=values[1:]), dates[0]


def _stock_history(
    warehouse: Warehouse, ticker: str, keep_untraded: bool
) -> tuple[History, np.datetime64]:
    """With the date of the close before the first return, or that return's own if none."""
    history = load_histories(warehouse, [ticker]).get(ticker)
    days = warehouse.frame(
        "SELECT date FROM prices WHERE ticker = $ticker ORDER BY date", ticker=ticker
    )["date"].to_numpy()
    if history is None and len(days):
        raise InputError(f"{ticker} has prices but no returns; it needs two days with trades")
    if history is None:
        known = warehouse.frame("SELECT DISTINCT ticker FROM returns")["ticker"].to_list()
        similar = " or ".join(get_close_matches(ticker, known, 3))
        hint = f"did you mean {similar}? Otherwise " if similar else ""
        raise InputError(f"{ticker!r} is not in the warehouse; {hint}load it with `idxrisk ingest`")
    before = days[days < history.dates[0]]
    opening = before[-1] if len(before) else history.dates[0]
    if not keep_untraded:
        return history, opening
    days = np.union1d(days[days >= history.dates[0]], history.dates)
    latest = np.searchsorted(history.dates, days, side="right") - 1
    traded = history.dates[latest] == days
    returns, high, low, volume = (
        np.where(traded, column[latest], 0.0)
        for column in (history.returns, history.high, history.low, history.volume)
    )
    close, tick = history.close[latest], history.tick[latest]
    return History(days, returns, high, low, close, volume, tick), opening


def _refuse_short(ticker: str, whole: History, count: int, needed: int) -> None:
    if count >= needed:
        return
    total = len(whole.dates)
    if total < needed:
        raise InputError(
            f"{ticker} has {total} returns, and a fit needs {needed}; "
            "load a longer history with `idxrisk ingest`"
        )
    raise InputError(
        f"{ticker} has {count} returns in this period, and a fit needs {needed}; widen --from and "
        f"--to: its returns run from {whole.dates[0]} to {whole.dates[-1]}"
    )
