"""Lays finished forecasts out as Arrow tables, many stocks at a time."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pyarrow as pa

from riskmath.arrays import Flags
from riskmath.models.interface import HORIZON, Forecasts
from tasks.forecasts.jobs import Outcome
from tasks.forecasts.plan import SeriesPlan

LABELS = ("mvar_method", "reason", "specification")
DAILY_FIGURES = ("mean", "sigma", "loglikelihood")
RISK_FIGURES = ("var", "mvar", "es", "ten_day_var", "ten_day_es")


@dataclass(frozen=True)
class Finished:
    """A plan, with an outcome for each of its jobs."""

    plan: SeriesPlan
    outcomes: Sequence[Outcome]

    @property
    def stored_days(self) -> Flags:
        days = self.plan.kept.copy()
        for job in self.plan.jobs:
            days[job.request.start : job.request.stop] = True
        return days


def forecast_table(finished: Sequence[Finished], confidences: int) -> pa.Table:
    """One row a stock, model and day. A risk figure has a column a confidence: var_0, var_1."""
    plans = [series.plan for series in finished for _ in series.plan.jobs]
    spans = [slice(j.request.start, j.request.stop) for s in finished for j in s.plan.jobs]
    outcomes = [outcome for series in finished for outcome in series.outcomes]
    walks = [outcome.forecasts for outcome in outcomes]
    job_of_row = np.repeat(np.arange(len(plans)), [span.stop - span.start for span in spans])
    days = list(zip(plans, spans, strict=True))
    columns = {
        "ticker": pa.array([plan.ticker for plan in plans]).take(job_of_row),
        "model": pa.array([plan.model_name for plan in plans]).take(job_of_row),
        "as_of": np.concatenate([plan.history.dates[span] for plan, span in days]),
        "fingerprint": np.concatenate([plan.fingerprints[span] for plan, span in days]),
        "status": pa.array(np.concatenate([outcome.status for outcome in outcomes]), pa.string()),
        "parameters": _parameter_maps(walks),
    }
    for name in LABELS + DAILY_FIGURES + RISK_FIGURES:
        stacked = np.concatenate([getattr(walk, name) for walk in walks])
        if name in RISK_FIGURES:
            for level in range(confidences):
                columns[f"{name}_{level}"] = pa.array(stacked[:, level], from_pandas=True)
        else:
            kind = pa.string() if name in LABELS else pa.float64()
            columns[name] = pa.array(stacked, kind, from_pandas=True)
    return pa.table(columns)


def limit_table(finished: Sequence[Finished]) -> pa.Table | None:
    """The rows of limit_history, if any forecast was made within limits."""
    jobs = [job for series in finished for job in series.plan.jobs if job.request.limits]
    if not jobs:
        return None
    requests = [job.request for job in jobs]
    limits = [request.day_limits for request in requests]
    job_of_row = np.repeat(np.arange(len(jobs)), [request.days for request in requests])
    largest = np.concatenate([days.largest[:, 0] for days in limits])
    columns = {
        "ticker": pa.array([job.ticker for job in jobs]).take(job_of_row),
        "as_of": np.concatenate([one.history.dates[one.start : one.stop] for one in requests]),
        "largest_loss": pa.array(largest, mask=np.isinf(largest)),
        "locked": np.concatenate([days.locked for days in limits]),
        "passed": np.concatenate([days.passed for days in limits]),
    }
    return pa.table(columns)


def _parameter_maps(walks: Sequence[Forecasts]) -> pa.MapArray:
    codes: dict[str, int] = {}
    sizes, keys, values = [], [], []
    for walk in walks:
        own = np.array([codes.setdefault(name, len(codes)) for name in walk.parameter_names], int)
        present = ~np.isnan(walk.parameters)
        sizes.append(present.sum(axis=1))
        keys.append(own[present.nonzero()[1]])
        values.append(walk.parameters[present])
    offsets = np.cumsum(np.concatenate([[0], *sizes]), dtype=np.int32)
    names = pa.array(list(codes), pa.string()).take(np.concatenate(keys))
    return pa.MapArray.from_arrays(offsets, names, np.concatenate(values))


def outcome_table(
    stocks: Iterable[Sequence[Finished]], changed_from: Mapping[str, date], as_of: date
) -> pa.Table | None:
    """Return what followed each day that is newly forecast, or whose outcome may have changed.

    `changed_from` has the first day whose return is new to the stored outcomes, for each stock
    that has one. Days after `as_of` count only if they have forecasts.
    """
    tickers, parts, last = [], [], np.datetime64(as_of)
    for stock in stocks:
        ticker, history = stock[0].plan.ticker, stock[0].plan.history
        jobs = [job for series in stock for job in series.plan.jobs]
        starts = [job.request.start for job in jobs]
        if ticker in changed_from:
            starts.append(int(history.dates.searchsorted(np.datetime64(changed_from[ticker]))))
        if not starts:
            continue
        stop = int(history.dates.searchsorted(last, side="right"))
        if stop < len(history.dates):
            stop = max(stop, *(np.flatnonzero(it.stored_days).max(initial=-1) + 1 for it in stock))
        first = max(min(*starts, stop) - 1 - HORIZON, 0)
        count = stop - first
        dates = np.concatenate(
            [history.dates[first:stop], np.full(HORIZON, "NaT", "datetime64[D]")]
        )
        returns = np.concatenate([history.returns[first:stop], np.full(HORIZON, np.nan)])
        ten_day = sum(returns[ahead : ahead + count] for ahead in range(1, HORIZON + 1))
        following = slice(1, count + 1)
        tickers.append(np.full(count, ticker, dtype=object))
        parts.append(
            (dates[:count], dates[following], returns[following], dates[HORIZON:], ten_day)
        )
    if not parts:
        return None
    names = "as_of", "realized_date", "realized_return", "ten_day_date", "ten_day_return"
    columns = [
        pa.array(np.concatenate(part), from_pandas=True) for part in zip(*parts, strict=True)
    ]
    return pa.table([pa.array(np.concatenate(tickers), pa.string()), *columns], ["ticker", *names])


SERIES = pa.schema(
    {
        "ticker": pa.string(),
        "model": pa.string(),
        "outdated_from": pa.date32(),
        "first_as_of": pa.date32(),
        "last_as_of": pa.date32(),
        "days": pa.int32(),
        "fingerprint": pa.uint64(),
        "checkpoint": pa.binary(),
    }
)


def series_table(finished: Iterable[Finished]) -> pa.Table:
    """What will be stored of each series that changes."""
    return pa.Table.from_pylist([_series_row(series) for series in finished], SERIES)


def _series_row(series: Finished) -> dict[str, object]:
    plan, days = series.plan, np.flatnonzero(series.stored_days)
    row: dict[str, object] = {"ticker": plan.ticker, "model": plan.model_name, "days": len(days)}
    if plan.outdated_from is not None:
        row["outdated_from"] = plan.outdated_from.item()
    if len(days):
        is_extended = plan.jobs and plan.jobs[-1].request.stop == days[-1] + 1
        checkpoint = series.outcomes[-1].forecasts.checkpoint if is_extended else plan.checkpoint
        row["first_as_of"], row["last_as_of"] = plan.history.dates[days[[0, -1]]].tolist()
        row["fingerprint"] = int(plan.fingerprints[days[-1]])
        row["checkpoint"] = None if checkpoint is None else checkpoint.tobytes()
    return row
