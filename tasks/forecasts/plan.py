"""Decides which forecasts are missing or out of date.

Every stored fit has a fingerprint of the settings and of all the data up to its day. A stock is
up to date where that still matches, so a corrected price outdates its day and every later one.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import polars as pl

from riskmath.arrays import Dates, Flags, Floats
from riskmath.factors.market import Market
from riskmath.fingerprints import Fingerprints, running_fingerprints, text_fingerprint
from riskmath.models.interface import History, Limits, Request
from riskmath.models.revisions import identity
from riskmath.models.safeguards import Safeguarded
from schemas.settings import Settings
from tasks.forecasts.histories import load_histories
from tasks.forecasts.jobs import Job
from tasks.forecasts.limits import load_limits
from warehouse.connection import Warehouse

NO_HISTORY = History.from_returns(np.empty(0, "datetime64[D]"), np.empty(0))


@dataclass(frozen=True)
class Period:
    """The days asked for. Where `recent` is set, that is each stock's last `recent` traded days
    and all since its last stored forecast."""

    first: date | None = None
    last: date | None = None
    recent: int | None = None


@dataclass(frozen=True)
class Stored:
    """A row of internal.forecast_series."""

    first_as_of: np.datetime64
    last_as_of: np.datetime64
    days: int
    fingerprint: int
    checkpoint: Floats | None


@dataclass(frozen=True)
class SeriesPlan:
    """One stock under one model. `kept` marks the days whose stored forecasts still hold, and
    `outdated_from` is the first stored day, if any, that does not."""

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
    models: Mapping[str, Safeguarded]
    market: Market
    settings: Settings
    period: Period

    def plan(self, warehouse: Warehouse, tickers: Sequence[str]) -> list[list[SeriesPlan]]:
        """For each stock, a plan for each model."""
        histories = load_histories(warehouse, tickers, rules=self.settings.exchange)
        limits = {}
        if any(model.uses_limits for model in self.models.values()):
            limits = load_limits(warehouse, tickers, self.settings.exchange)
        stocks = {ticker: histories.get(ticker, NO_HISTORY) for ticker in tickers}
        fingerprints = self._fingerprints(stocks, limits)
        stored = _stored_series(warehouse, tickers)
        kept = {
            key: _kept_if_unbroken(histories.get(key[0], NO_HISTORY).dates, prints, stored.get(key))
            for key, prints in fingerprints.items()
        }
        fits = _stored_fits(warehouse, [key for key, days in kept.items() if days is None])

        def plan_series(ticker: str, name: str) -> SeriesPlan:
            key, history = (ticker, name), histories.get(ticker, NO_HISTORY)
            days, outdated_from = kept[key], None
            if days is None:
                days, outdated_from = _compare(history.dates, fingerprints[key], *fits[key])
            before = stored.get(key)
            checkpoint = before.checkpoint if before and outdated_from is None else None
            missing = self._wanted(history.dates, days, before, outdated_from) & ~days
            model = self.models[name]
            own = limits.get(ticker) if model.uses_limits else None
            jobs = [
                Job(ticker, name, model, replace(request, limits=own))
                for request in self._requests(name, history, missing, days, checkpoint)
            ]
            return SeriesPlan(
                ticker, name, history, fingerprints[key], days, checkpoint, outdated_from, jobs
            )

        return [[plan_series(ticker, name) for name in self.models] for ticker in tickers]

    def _fingerprints(
        self, stocks: dict[str, History], limits: dict[str, Limits]
    ) -> dict[tuple[str, str], Fingerprints]:
        terms = self.settings.forecasts.confidences, self.settings.forecasts.window
        of_model = {
            name: text_fingerprint(f"{identity(model)} {terms}")
            for name, model in self.models.items()
        }
        calendar = np.unique(np.concatenate([stock.dates for stock in stocks.values()]))
        of_market = self.market.digest(calendar)
        fingerprints = {}
        for ticker, stock in stocks.items():
            columns = stock.returns, stock.high, stock.low, stock.close, stock.volume, stock.tick
            alone = running_fingerprints(stock.dates, *columns)
            with_market = alone + of_market[np.searchsorted(calendar, stock.dates)]
            for name, model in self.models.items():
                of_data = with_market if uses_market(model) else alone
                if model.uses_limits and (own := limits.get(ticker)):
                    flags = 1.0 * own.locked + 2 * own.queued + 4 * own.passed
                    ends = own.largest[:, 0], own.largest.sum(axis=1)
                    of_data = of_data + running_fingerprints(stock.dates, *ends, flags)
                fingerprints[ticker, name] = of_data + of_model[name]
        return fingerprints

    def _wanted(
        self, dates: Dates, kept: Flags, before: Stored | None, outdated_from: np.datetime64 | None
    ) -> Flags:
        period = self.period
        start = np.searchsorted(dates, np.datetime64(period.first or date.min))
        stop = np.searchsorted(dates, np.datetime64(period.last or date.max), side="right")
        after_kept = np.flatnonzero(kept)[-1] + 1 if kept.any() else None
        if period.recent is not None:
            start = min(max(stop - period.recent, 0), after_kept or stop)
        wanted = np.zeros(len(dates), dtype=bool)
        wanted[start:stop] = True
        if before and outdated_from is not None:
            # What was reported is always replaced, even outside the period asked for.
            first = after_kept or np.searchsorted(dates, before.first_as_of)
            wanted[first : np.searchsorted(dates, before.last_as_of, side="right")] = True
        return wanted

    def _requests(
        self, name: str, history: History, missing: Flags, kept: Flags, checkpoint: Floats | None
    ) -> list[Request]:
        """One request for each unbroken stretch of missing days."""
        edges = np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2)
        return [
            Request(
                history,
                start,
                stop,
                self.settings.forecasts.confidences,
                self.settings.forecasts.window,
                self.market if uses_market(self.models[name]) else None,
                checkpoint if start and kept[start - 1] and not kept[start:].any() else None,
            )
            for start, stop in edges.tolist()
        ]


def uses_market(safeguarded: Safeguarded) -> bool:
    return getattr(safeguarded.model, "uses_market", False)


def _kept_if_unbroken(
    dates: Dates, fingerprints: Fingerprints, stored: Stored | None
) -> Flags | None:
    """The usual case, seen from the last day alone: no gap and no change. Otherwise None."""
    kept = np.zeros(len(dates), dtype=bool)
    if stored is None:
        return kept
    first, last = np.searchsorted(dates, [stored.first_as_of, stored.last_as_of])
    if last == len(dates) or fingerprints[last] != stored.fingerprint:
        return None
    kept[first : last + 1] = True
    return kept if last + 1 - first == stored.days else None


def _compare(
    dates: Dates, fingerprints: Fingerprints, stored_dates: Dates, stored_prints: Fingerprints
) -> tuple[Flags, np.datetime64 | None]:
    holds = np.isin(stored_prints, fingerprints)
    if holds.all():
        return np.isin(dates, stored_dates), None
    outdated_from = stored_dates[~holds].min()
    return np.isin(dates, stored_dates[stored_dates < outdated_from]), outdated_from


def _stored_series(warehouse: Warehouse, tickers: Sequence[str]) -> dict[tuple[str, str], Stored]:
    rows = warehouse.frame(
        "SELECT * FROM internal.forecast_series SEMI JOIN wanted USING (ticker)",
        wanted=pl.DataFrame({"ticker": tickers}),
    )
    return {
        (ticker, model): Stored(
            np.datetime64(first),
            np.datetime64(last),
            days,
            fingerprint,
            None if checkpoint is None else np.frombuffer(checkpoint).copy(),
        )
        for ticker, model, first, last, days, fingerprint, checkpoint in rows.iter_rows()
    }


def _stored_fits(
    warehouse: Warehouse, series: list[tuple[str, str]]
) -> dict[tuple[str, str], tuple[Dates, Fingerprints]]:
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
