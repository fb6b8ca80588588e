"""Turns what the planner says of each stock and model into the days that must be forecast.

Fitting is dear, so a stored forecast that the planner doubts is not replaced unseen. Each carries
a fingerprint of the settings and of all the data up to its day, and stays if that still matches.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from importlib.metadata import version
from typing import NamedTuple

import numpy as np
import polars as pl

from riskmath.arrays import Dates, Flags, Floats
from riskmath.factors.market import Market
from riskmath.fingerprints import Fingerprints, running_fingerprints, text_fingerprint
from riskmath.models.interface import History, Limits, Request
from riskmath.models.revisions import identity
from riskmath.models.safeguards import Safeguarded
from schemas.calendar import Calendar
from schemas.settings import Settings
from tasks import inputs
from tasks.forecasts.histories import load_histories
from tasks.forecasts.jobs import Job
from tasks.forecasts.limits import load_last_limits
from tasks.planner import Stage, plan, record
from warehouse.connection import Warehouse, sql_file

NO_HISTORY = History.from_returns(np.empty(0, "datetime64[D]"), np.empty(0))

Key = tuple[str, str]
"""A ticker and a model's name."""


@dataclass(frozen=True)
class Period:
    """The days that are asked for.

    Where `recent` is set, they are each stock's last `recent` traded days and all since its last
    stored forecast. The models in `in_full` get every day all the same. The models in `resting`
    get no new day, and only their stored days are kept right.
    """

    first: date | None = None
    last: date | None = None
    recent: int | None = None
    in_full: tuple[str, ...] = ()
    resting: tuple[str, ...] = ()


class Stored(NamedTuple):
    """What is known of one stock under one model. A day is its position in the stock's history.

    The stored forecasts lie from `start` to before `stop`, and the days that have ever had one
    from `span_start` to before `span_stop`. `is_sure` says that the planner doubts none of them.
    """

    start: int
    stop: int
    span_start: int
    span_stop: int
    days: int
    is_sure: bool
    fingerprint: int
    checkpoint: Floats | None

    @property
    def is_whole(self) -> bool:
        """Whether every day from `start` to `stop` has a forecast that holds."""
        return self.days == 0 or (self.is_sure and self.stop - self.start == self.days)


@dataclass(frozen=True)
class SeriesPlan:
    """The work on one stock under one model.

    `kept` marks the days whose stored forecasts still hold, and `outdated_from` is the first
    stored day, if any, that does not. `fingerprints` are right from the first job on, and on the
    last kept day.
    """

    ticker: str
    model_name: str
    history: History
    fingerprints: Fingerprints
    kept: Flags
    checkpoint: Floats | None
    outdated_from: np.datetime64 | None
    jobs: list[Job]


@dataclass(frozen=True)
class Planner:
    """Plans the forecasts of some models. It only reads, so it also serves a snapshot."""

    models: Mapping[str, Safeguarded]
    market: Market
    settings: Settings
    period: Period

    def plan(self, warehouse: Warehouse, tickers: Sequence[str]) -> list[list[SeriesPlan]]:
        """Return, for each stock, a plan for each model."""
        loaded = load_histories(warehouse, tickers, rules=self.settings.exchange)
        histories = {ticker: loaded.get(ticker, NO_HISTORY) for ticker in tickers}
        stored = self._stored(warehouse, histories)
        fits = _stored_fits(warehouse, [key for key, it in stored.items() if not it.is_whole])
        limits = self._limits(warehouse, histories, stored)
        calendar = np.unique(np.concatenate([stock.dates for stock in histories.values()]))
        of_market = self.market.digest(calendar)

        plans = []
        for ticker, stock in histories.items():
            columns = stock.returns, stock.high, stock.low, stock.close, stock.volume, stock.tick
            alone = running_fingerprints(stock.dates, *columns)
            with_market = alone + of_market[np.searchsorted(calendar, stock.dates)]
            own = []
            for name, model in self.models.items():
                key = ticker, name
                prints = (with_market if uses_market(model) else alone) + self._of_model[name]
                within = None
                if model.uses_limits and ticker in limits:
                    first, within = limits[ticker]
                    _add_limits(prints, stock.dates, within, first, stored[key])
                own.append(self._series(key, stock, prints, within, stored[key], fits.get(key)))
            plans.append(own)
        return plans

    def record(self, warehouse: Warehouse, tickers: Sequence[str]) -> None:
        """Tell the planner that every stored forecast of these stocks holds."""
        for stage, terms in self._stages.values():
            record(warehouse, stage, stage.of(tickers, terms).with_columns(done_until=date.max))

    @cached_property
    def _of_model(self) -> dict[str, np.uint64]:
        terms = self.settings.forecasts.confidences, self.settings.forecasts.window
        return {
            name: text_fingerprint(f"{identity(model)} {terms}")
            for name, model in self.models.items()
        }

    @cached_property
    def _stages(self) -> dict[str, tuple[Stage, str]]:
        """Each model's stage and its settings. A new release may bring new rules or holidays."""
        rules = self.settings.exchange
        shared = version("idxrisk"), rules.model_dump_json(), sorted(Calendar.of(rules).holidays)
        stages = {}
        for name, model in self.models.items():
            read, terms = [inputs.RETURNS], f"{self._of_model[name]} {shared}"
            if uses_market(model):
                read, terms = [*read, inputs.FACTORS], f"{terms} {self.market.settings}"
            if model.uses_limits:
                read += inputs.PRICES, inputs.BOARDS
            stages[name] = Stage(f"forecasts of {name}", 1, tuple(read)), terms
        return stages

    def _stored(self, warehouse: Warehouse, histories: dict[str, History]) -> dict[Key, Stored]:
        if not self.models:
            return {}
        planned = pl.concat(
            plan(warehouse, stage, stage.of(histories, terms)).with_columns(model=pl.lit(name))
            for name, (stage, terms) in self._stages.items()
        )
        rows = warehouse.frame(sql_file(__file__, "stored_series"), planned=planned)
        edges = rows.select(pl.col("^.*_(start|stop)$").cast(pl.Int32)).to_numpy()
        edges = edges.astype("datetime64[D]")
        columns = "ticker", "model", "days", "is_sure", "fingerprint", "checkpoint"
        stored = {}
        for row, days in zip(rows.select(columns).iter_rows(), edges, strict=True):
            ticker, model, count, is_sure, fingerprint, checkpoint = row
            start, stop, span_start, span_stop = histories[ticker].dates.searchsorted(days).tolist()
            state = None if checkpoint is None else np.frombuffer(checkpoint).copy()
            stored[ticker, model] = Stored(
                start, stop, span_start, span_stop, count, is_sure, fingerprint, state
            )
        return stored

    def _limits(
        self, warehouse: Warehouse, histories: dict[str, History], stored: dict[Key, Stored]
    ) -> dict[str, tuple[int, Limits]]:
        """Return each stock's limits, and the first day on which they are worked out.

        Where forecasts are only added after the stored ones, earlier limits are not needed.
        """
        firsts: dict[str, int] = {}
        for (ticker, name), series in stored.items():
            if self.models[name].uses_limits:
                dates, first = histories[ticker].dates, 0
                if series.is_whole and series.days:
                    wanted = self._wanted(name, dates, series.stop, series, is_outdated=False)
                    if not wanted[: series.start].any():
                        first = series.stop if wanted[series.stop :].any() else len(dates)
                firsts[ticker] = min(first, firsts.get(ticker, first))
        needed = {
            ticker: (histories[ticker].dates, first)
            for ticker, first in firsts.items()
            if first < len(histories[ticker].dates)
        }
        limits = load_last_limits(warehouse, needed, self.settings.exchange)
        return {ticker: (firsts[ticker], own) for ticker, own in limits.items()}

    def _series(
        self,
        key: Key,
        history: History,
        fingerprints: Fingerprints,
        limits: Limits | None,
        stored: Stored,
        fits: tuple[Dates, Fingerprints] | None,
    ) -> SeriesPlan:
        (ticker, name), dates = key, history.dates
        if fits is None:
            kept, outdated_from = np.zeros(len(dates), dtype=bool), None
            kept[stored.start : stored.stop] = True
            after_kept = stored.stop
        else:
            kept, outdated_from = _compare(dates, fingerprints, *fits)
            after_kept = int(np.flatnonzero(kept)[-1]) + 1 if kept.any() else 0
        checkpoint = stored.checkpoint if outdated_from is None else None
        wanted = self._wanted(name, dates, after_kept, stored, outdated_from is not None)
        model, terms = self.models[name], self.settings.forecasts
        market = self.market if uses_market(model) else None
        jobs = []
        for start, stop in _stretches(wanted & ~kept):
            warm = checkpoint if start == after_kept else None
            request = Request(
                history, start, stop, terms.confidences, terms.window, market, warm, limits
            )
            jobs.append(Job(ticker, name, model, request))
        return SeriesPlan(
            ticker, name, history, fingerprints, kept, checkpoint, outdated_from, jobs
        )

    @cached_property
    def _edges(self) -> Dates:
        first, last = self.period.first or date.min, self.period.last or date.max
        return np.array([np.datetime64(first), np.datetime64(last) + 1])

    def _wanted(
        self, name: str, dates: Dates, after_kept: int, stored: Stored, is_outdated: bool
    ) -> Flags:
        period = self.period
        start, stop = dates.searchsorted(self._edges).tolist()
        if period.recent is not None and name not in period.in_full:
            start = min(max(stop - period.recent, 0), after_kept or stop)
        wanted = np.zeros(len(dates), dtype=bool)
        wanted[start:stop] = name not in period.resting
        # A day that once had a forecast gets one again. What was reported is always replaced,
        # even after the period.
        last = max(stop, stored.stop) if is_outdated else stop
        wanted[after_kept or stored.span_start : min(stored.span_stop, last)] = True
        return wanted


def uses_market(safeguarded: Safeguarded) -> bool:
    """Return whether the model reads the factors."""
    return getattr(safeguarded.model, "uses_market", False)


def _stretches(days: Flags) -> list[tuple[int, int]]:
    """Return the start and stop of each unbroken stretch of marked days."""
    marked = days.nonzero()[0]
    if len(marked) == 0:
        return []
    if marked[-1] - marked[0] + 1 == len(marked):
        return [(int(marked[0]), int(marked[-1]) + 1)]
    edges = np.flatnonzero(np.diff(days, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _add_limits(
    fingerprints: Fingerprints, dates: Dates, limits: Limits, first: int, stored: Stored
) -> None:
    """Add the limits from the day `first` on. The last stored fingerprint has the earlier ones."""
    start = stored.stop if first else 0
    if first:
        fingerprints += np.array([stored.fingerprint], np.uint64) - fingerprints[start - 1]
    own = limits[start:]
    flags = 1.0 * own.locked + 2 * own.queued + 4 * own.passed
    ends = own.largest[:, 0], own.largest.sum(axis=1)
    fingerprints[start:] += running_fingerprints(dates[start:], *ends, flags)


def _compare(
    dates: Dates, fingerprints: Fingerprints, stored_dates: Dates, stored_prints: Fingerprints
) -> tuple[Flags, np.datetime64 | None]:
    """Return the days whose stored forecasts hold, and the first stored day that does not."""
    kept = np.zeros(len(dates), dtype=bool)
    if len(dates) == 0:
        return kept, stored_dates.min()
    places = np.minimum(dates.searchsorted(stored_dates), len(dates) - 1)
    holds = fingerprints[places] == stored_prints
    outdated_from = None if holds.all() else stored_dates[~holds].min()
    kept[places if outdated_from is None else places[stored_dates < outdated_from]] = True
    return kept, outdated_from


def _stored_fits(warehouse: Warehouse, series: list[Key]) -> dict[Key, tuple[Dates, Fingerprints]]:
    if not series:
        return {}
    rows = warehouse.frame(
        "SELECT ticker, model, as_of, fingerprint "
        "FROM model_fits SEMI JOIN wanted USING (ticker, model)",
        wanted=pl.DataFrame(series, ["ticker", "model"], orient="row"),
    )
    return {
        (ticker, model): (fits["as_of"].to_numpy(), fits["fingerprint"].to_numpy())
        for (ticker, model), fits in rows.group_by("ticker", "model")
    }
