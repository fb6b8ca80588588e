"""What a period's tables say, as headline figures and plain sentences in the current language."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import polars as pl

from riskreports import period_tables as tables
from riskreports.formats import change, count, day, level, number, percent, short_rupiah
from riskreports.language import tr
from riskreports.period import PeriodView
from riskreports.stored_texts import retold
from schemas.calendar import Calendar

_OF_ALL_BREAKS = re.compile(r"Breaks stay out of the return.*?%\. ?")
"""The stored note speaks of the whole history's breaks, where a period has its own sentence."""
NAMED = 3
"""A sentence names at most this many stocks on each side."""


@dataclass(frozen=True)
class Bar:
    """One bar of the waterfall. `left` and `width` are percentages of the chart's width."""

    label: str
    amount_idr: float
    left: float
    width: float
    is_total: bool


@dataclass(frozen=True)
class Story:
    """`summary` is the row of the table of that name. `notes` say how to read the figures."""

    summary: dict[str, Any]
    total_return: float
    benchmark: str
    benchmark_return: float | None
    of_gains: str
    of_attribution: str
    of_var: str
    waterfall: list[Bar]
    notes: list[str]


def story_of(view: PeriodView) -> Story:
    returns = dict(view.rows(tables.PERFORMANCE).select("series", "total_return").rows())
    return Story(
        view.rows(tables.SUMMARY).row(0, named=True),
        returns["portfolio"],
        tables.benchmark_name(view),
        returns.get(tables.compared_series(view)),
        _of_gains(view),
        _of_attribution(view),
        _of_var(view),
        _waterfall(dict(view.rows(tables.VAR_CHANGE).rows())),
        notes_of(view),
    )


def notes_of(view: PeriodView) -> list[str]:
    """Say where the period differs from the one asked for, and what its figures lack."""
    return [*_notes_on_days(view), *_notes_on_figures(view)]


def _of_gains(view: PeriodView) -> str:
    gains = view.rows(tables.GAINS).filter(pl.col("ticker") != "IDR")
    best, worst = (
        _named(gains.filter(sign * pl.col("pnl_idr") > 0), "pnl_idr") for sign in (1, -1)
    )
    sentences = (
        best and tr("The largest gains came from {stocks}.", stocks=best),
        worst and tr("The largest losses came from {stocks}.", stocks=worst),
    )
    return " ".join(filter(None, sentences))


def _named(rows: pl.DataFrame, amount: str) -> str:
    first = rows.head(NAMED).select("ticker", amount).rows()
    return ", ".join(f"{ticker} ({short_rupiah(value)})" for ticker, value in first)


def _of_attribution(view: PeriodView) -> str:
    effects = view.rows(tables.ATTRIBUTION)
    if effects.is_empty():
        return ""
    allocation, selection, both = effects.select("allocation", "selection", "effect").sum().row(0)
    costs = effects.filter(sector="Costs")["selection"].sum()
    words = {"points": number(100 * abs(both)), "benchmark": tables.benchmark_name(view)}
    return " ".join(
        [
            tr("The portfolio is {points} percentage points ahead of {benchmark}.", **words)
            if both >= 0
            else tr("The portfolio is {points} percentage points behind {benchmark}.", **words),
            tr(
                "The weights of sectors and cash made {allocation}, the choice of stocks and other "
                "assets {selection}, and costs {costs}.",
                allocation=change(allocation),
                selection=change(selection - costs),
                costs=change(costs),
            ),
        ]
    )


def _of_var(view: PeriodView) -> str:
    steps = dict(view.rows(tables.VAR_CHANGE).rows())
    if not steps:
        return ""
    start, end = steps.pop("start"), steps.pop("end")
    words = {
        "level": level(view.confidence),
        "start": short_rupiah(start),
        "end": short_rupiah(end),
    }
    if start == end:
        return tr("The {level} VaR ended as it began, at {end}.", **words)
    sign = 1 if end > start else -1
    causes = {
        "trades": tr("trades and flows"),
        "prices": tr("changes in prices"),
        "volatility": tr("the positions' own volatility"),
        "correlation": tr("the way the positions move together"),
    }
    words["cause"] = causes[max(steps, key=lambda step: sign * steps[step])]
    told = (
        tr("The {level} VaR rose from {start} to {end}, mainly through {cause}.", **words)
        if end > start
        else tr("The {level} VaR fell from {start} to {end}, mainly through {cause}.", **words)
    )
    movers = view.rows(tables.VAR_MOVERS).filter(sign * pl.col("change_idr") > 0)
    if movers.is_empty():
        return told
    return f"{told} {tr('It changed most in {stocks}.', stocks=_named(movers, 'change_idr'))}"


def _waterfall(steps: dict[str, float]) -> list[Bar]:
    spans, reached = {}, 0.0
    for step, amount in steps.items():
        base = 0.0 if step == "end" else reached
        reached = base + amount
        spans[step] = sorted((base, reached))
    edges = [0.0, *(edge for span in spans.values() for edge in span)]
    lowest, scale = min(edges), 100 / (max(edges) - min(edges) or 1)
    return [
        Bar(
            tr(tables.VAR_STEPS[step]),
            steps[step],
            (left - lowest) * scale,
            (right - left) * scale,
            step in ("start", "end"),
        )
        for step, (left, right) in spans.items()
    ]


def _notes_on_days(view: PeriodView) -> Iterator[str]:
    calendar = Calendar.of(view.settings.exchange)
    if view.day_before is None and view.asked_from < view.first_day:
        yield tr(
            "The portfolio began on {day}, so the period starts there.", day=day(view.first_day)
        )
    if view.asked_to == view.last_day:
        return
    days = {"asked": day(view.asked_to), "day": day(view.last_day)}
    if view.last_day == view.days[-1] and calendar.next_trading_day(view.last_day) <= view.asked_to:
        yield tr("There are no figures after {day} yet, so the period ends there.", **days)
    else:
        yield tr("{asked} was no trading day, so the period ends on {day}.", **days)


def _notes_on_figures(view: PeriodView) -> Iterator[str]:
    summary = view.rows(tables.SUMMARY).row(0, named=True)
    if summary["breaks"]:
        error = view.rows(tables.PERFORMANCE)["possible_error"].first()
        yield tr(
            "Statements in this period differ from the ledger by a net {amount}. These breaks are "
            "left out of the return, which could be wrong by {doubt}.",
            amount=short_rupiah(summary["unexplained_idr"]),
            doubt=percent(error or 0.0),
        )
    if summary["days_without_return"]:
        yield tr(
            "On {count} days the net value was not above zero. Their gains and losses are in the "
            "rupiah, but not in the returns.",
            count=count(summary["days_without_return"]),
        )
    if tables.compared_series(view) != "benchmark" and summary["days"] > (view.day_before is None):
        yield tr(
            "The weights of {index} are not known for the whole period, so there is no return with "
            "dividends to compare with.",
            index=summary["benchmark"],
        )
    if tables.compared_series(view) == "benchmark" and summary["is_partial"]:
        yield tr(
            "The benchmark's return is that of the members that are loaded, and they give only "
            "part of {index}.",
            index=summary["benchmark"],
        )
    stored = view.query("SELECT returns_note FROM portfolios WHERE portfolio = $subject").item()
    if note := _OF_ALL_BREAKS.sub("", stored or "").strip():
        yield retold(note)
