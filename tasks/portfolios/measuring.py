"""The stages that take each measure of the stored books, and store its figures."""

from collections.abc import Iterator, Mapping
from datetime import date
from functools import partial

import numpy as np
import polars as pl

from riskbooks import evening
from riskbooks.book import Measure
from riskbooks.market import Market
from riskbooks.measures.active_risk import ACTIVE_RISK
from riskbooks.measures.risk import HORIZONS, RISK
from schemas.settings.portfolios import Portfolio
from tasks import planner
from tasks.portfolios import stages
from tasks.portfolios.backtests import store_backtests
from tasks.portfolios.benchmarks import store_benchmarks
from tasks.portfolios.books import load_books
from tasks.portfolios.ledgers import FAILURES
from tasks.portfolios.roster import Member, by_settings
from tasks.portfolios.store import Span
from tasks.run import Run

WINDOW_DAYS = 10_000
"""About this many days, of all portfolios together, are measured before they are stored."""

Members = Mapping[str, Member]


def store_measures(run: Run, market: Market, members: Members) -> dict[str, Exception]:
    """Bring every measure of portfolios whose ledgers are up to date, and return the failures."""
    if not (members and evening.MEASURES):
        return {}
    plans = {
        each: stages.plan(
            run.warehouse, market, stages.stage_of(each), members, partial(_terms, each)
        )
        for each in evening.MEASURES
    }
    if ACTIVE_RISK in plans:
        store_benchmarks(run.warehouse, market, members, plans[ACTIVE_RISK])
    earliest = pl.concat(plans.values()).group_by("subject").agg(pl.min("first")).sort("subject")
    waiting = [batch["subject"].to_list() for batch in stages.batches(market, earliest)]
    failures: dict[str, Exception] = {}
    while waiting:
        group = {name: members[name] for name in waiting.pop()}
        own = {
            each: plan.filter(pl.col("subject").is_in(list(group))) for each, plan in plans.items()
        }
        firsts = {each: int(plan["first"].to_numpy().min()) for each, plan in own.items()}
        try:
            _measure(run, market, group, own, firsts)
        except FAILURES as error:
            # A setting is the usual cause, so those with other settings are tried alone.
            if len(parts := [names for _, names in by_settings(group)]) > 1:
                waiting += parts
                continue
            failures |= dict.fromkeys(group, error)
            stages.forget_measures(run.warehouse, list(group))
            for each, first in firsts.items():
                span = Span(run, pl.Series(list(group)), stages.since(market, first))
                span.store(each.table, pl.DataFrame())
    return failures


def _terms(measure: Measure, own: Portfolio) -> object:
    """Limits are an input with dates, so a change in them is none of the whole history."""
    return [getattr(own, name) for name in measure.settings if name != "limits"]


def _measure(
    run: Run,
    market: Market,
    members: Members,
    plans: Mapping[Measure, pl.DataFrame],
    firsts: Mapping[Measure, int],
) -> None:
    names, last = pl.Series("portfolio", list(members)), len(market.days) - 1
    for days in _windows(run, market, names, min(firsts.values())):
        rows: dict[Measure, list[pl.DataFrame]] = {m: [] for m in plans if firsts[m] < days.stop}
        for book in load_books(run.warehouse, market, members, days, firsts):
            as_of = market.days[book.day]
            for each in (each for each in rows if firsts[each] <= book.day):
                rows[each].append(book.figures(each).with_columns(as_of=as_of))
        until = market.days[days[-1]]
        with run.warehouse.transaction():
            for each, frames in rows.items():
                since = stages.since(market, max(firsts[each], days.start))
                span = Span(run, names, since, date.max if days[-1] == last else until)
                fresh = pl.concat(frames or [pl.DataFrame()], how="diagonal_relaxed")
                span.store(each.table, fresh, keep="visible")
                done = plans[each].with_columns(done_until=until)
                planner.record(run.warehouse, stages.stage_of(each), done)
            if days[-1] == last and rows.keys() & {RISK, HORIZONS}:
                store_backtests(run.warehouse, names)
        if days[-1] < last:
            run.warehouse.reuse_freed_space()


def _windows(run: Run, market: Market, names: pl.Series, first: int) -> Iterator[range]:
    """Cut the days from `first` on into runs that have about `WINDOW_DAYS` of ledgers each."""
    counts = run.warehouse.frame(
        "SELECT as_of, count(*) AS books FROM portfolio_ledger SEMI JOIN wanted USING (portfolio) "
        "WHERE as_of >= $first GROUP BY as_of ORDER BY as_of",
        wanted=names.to_frame(),
        first=market.days[first],
    )
    rows, windows = market.rows_of(counts["as_of"]), counts["books"].cum_sum() // WINDOW_DAYS
    ends = [*rows[1:][np.diff(windows) > 0].tolist(), len(market.days)]
    yield from map(range, [first, *ends], ends)
