"""Each stock's returns, shocks and calibrated forecasts, on the market's days.

A stored forecast is used while its fingerprint holds, and any other is made here. The two are the
same, so no figure depends on which days `var_history` happens to hold.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from riskbooks.market.source import CarrierRecord, Source
from riskmath.arrays import Dates, Floats
from riskmath.factors.market import Market
from riskmath.models.calibrated.volatility import SETTLING_DAYS, filter_volatility
from riskmath.models.interface import Forecasts, History, Model, Request
from riskmath.models.safeguards import Safeguarded
from riskmath.scenarios.shocks import own_returns, own_shocks
from schemas.settings import Settings
from tasks.forecasts.plan import Period, Planner, SeriesPlan
from tasks.models import named_model
from warehouse.connection import Warehouse, sql_file

MODEL = "calibrated"
FIGURES = ("sigma", "var", "mvar", "es", "ten_day_var", "ten_day_es")
_FUNDS = "SELECT DISTINCT ticker FROM internal.book_entries WHERE in_force AND kind = 'fund'"


def load_records(
    warehouse: Warehouse, source: Source, settings: Settings, tickers: Sequence[str], first: int
) -> dict[str, CarrierRecord]:
    """Tickers are stocks or indices. One without returns has the cautious figure of a new stock."""
    dates = np.array(source.days, "datetime64[D]")
    model = Safeguarded(named_model(settings, MODEL), settings.forecasts.returns == "simple")
    planner = Planner({MODEL: model}, Market(), settings, Period(last=source.days[-1]))
    plans = [plan for (plan,) in planner.plan(warehouse, tickers)]
    needed = [_needed(plan.history, dates, first) for plan in plans]
    stored = _stored_figures(warehouse, settings, plans, needed)
    unmoved = History.from_returns(dates[:1], np.zeros(1))
    cautious = _walked(model, _request(unmoved, range(1), settings))

    funds = set(warehouse.frame(_FUNDS)["ticker"])
    records = {}
    for plan, days, figures in zip(plans, needed, stored, strict=True):
        history, requests = plan.history, [job.request for job in plan.jobs]
        is_fund = plan.ticker in funds and len(history.dates) and np.isnan(history.volume).all()
        if is_fund or plan.ticker in settings.factors.series:
            # Neither is traded on the exchange, so neither has a tick or a daily limit.
            history = (
                History.from_returns(history.dates, history.returns)
                if is_fund
                else _index_history(source.levels(plan.ticker), dates)
            )
            days = _needed(history, dates, first)
            requests = [_request(history, days, settings)]
            figures = np.empty((len(days), *cautious.shape[1:]))
        for whole in requests:
            start, stop = max(whole.start, days.start), min(whole.stop, days.stop)
            if start < stop:
                checkpoint = whole.checkpoint if start == whole.start else None
                request = replace(whole, start=start, stop=stop, checkpoint=checkpoint)
                figures[start - days.start : stop - days.start] = _walked(model, request)
        seen = np.searchsorted(history.dates, dates, side="right")
        daily = np.concatenate([cautious, figures])[np.maximum(seen[first:] - days.start, 0)]
        records[plan.ticker] = CarrierRecord(
            *_returns_and_shocks(history, dates), seen, first, daily
        )
    return records


def _needed(history: History, dates: Dates, first: int) -> range:
    """From the last trade up to the market's row `first`, to the last."""
    start, stop = np.searchsorted(history.dates, dates[[first, -1]], side="right")
    return range(max(start - 1, 0), stop)


def _stored_figures(
    warehouse: Warehouse, settings: Settings, plans: list[SeriesPlan], needed: list[range]
) -> list[Floats]:
    """For each stock's needed days. NaN on those whose forecast is missing or out of date."""
    pairs = list(zip(plans, needed, strict=True))
    counts = [len(days) for days in needed]
    dates = np.concatenate([plan.history.dates[days.start : days.stop] for plan, days in pairs])
    kept = np.concatenate([plan.kept[days.start : days.stop] for plan, days in pairs])
    names = pl.Series([plan.ticker for plan in plans])[np.repeat(range(len(plans)), counts)]
    wanted = pl.DataFrame({"ticker": names, "as_of": dates}).with_row_index("place").filter(kept)
    confidences = settings.forecasts.confidences
    figures = np.full((len(dates), len(FIGURES), len(confidences)), np.nan)
    if wanted.height:
        rows = warehouse.frame(
            sql_file(__file__, "stored_forecasts"),
            wanted=wanted,
            model=MODEL,
            first=wanted["as_of"].min(),
        )
        columns = np.searchsorted(confidences, rows["confidence"].to_numpy() - 1e-9)
        figures[rows["place"].to_numpy(), :, columns] = rows.select(FIGURES).to_numpy()
    return np.split(figures, np.cumsum(counts)[:-1])


def _request(history: History, days: range, settings: Settings) -> Request:
    terms = settings.forecasts
    return Request(history, days.start, days.stop, terms.confidences, terms.window)


def _walked(model: Model, request: Request) -> Floats:
    made: Forecasts = model.walk(request)
    sigma = np.broadcast_to(made.sigma[:, None], made.var.shape)
    return np.stack([sigma, *(getattr(made, name) for name in FIGURES[1:])], axis=1)


def _index_history(levels: Floats, dates: Dates) -> History:
    known = np.flatnonzero(levels > 0)
    return History.from_returns(dates[known[1:]], np.diff(np.log(levels[known])))


def _returns_and_shocks(history: History, dates: Dates) -> tuple[Floats, Floats]:
    # Copies, because numba compiles again for a read-only or strided array.
    columns = (np.array(x) for x in (history.returns, history.high, history.low, history.tick))
    residuals = filter_volatility(*columns).residuals
    residuals[:SETTLING_DAYS] = np.nan
    count = np.searchsorted(history.dates, dates[-1], side="right")
    daily = np.full((2, len(dates)), np.nan)
    rows = np.searchsorted(dates, history.dates[:count])
    daily[:, rows] = history.returns[:count], residuals[:count]
    return own_returns(daily[0]), own_shocks(daily[1])
