"""The stage that posts and values portfolios of both kinds, and stores their ledgers."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from datetime import date

import numpy as np
import polars as pl

from riskbooks.ledger.balances import Ledgers, add_up
from riskbooks.ledger.equal_weights import equal_weight_record
from riskbooks.ledger.journal import Journal, post_entries
from riskbooks.ledger.opening import Opening
from riskbooks.market import Market
from riskbooks.rebalancing.managed import Manager
from riskbooks.rebalancing.universe import has_hindsight
from riskbooks.valuation import Valuer
from riskreports.formats import listed
from schemas.errors import IdxriskError
from tasks import planner
from tasks.portfolios import stages
from tasks.portfolios.course import load_course
from tasks.portfolios.dated_limits import DatedSettings
from tasks.portfolios.entries import OwnBooks, load_opening, load_own_books
from tasks.portfolios.roster import Member, register
from tasks.portfolios.store import DECISIONS, Span
from tasks.progress import activity
from tasks.run import Run
from warehouse.connection import sql_file

FAILURES = (IdxriskError, ArithmeticError, LookupError, ValueError)
"""What stops one portfolio, and not the others."""
BATCH_DAYS = 25_000
"""At most this many days, of all portfolios together, are valued at once."""
TABLES = {
    "days": "portfolio_ledger",
    "positions": "portfolio_positions",
    "postings": "portfolio_postings",
    "breaks": "portfolio_breaks",
    "claims": "internal.claims",
}

Members = Mapping[str, Member]


@dataclass(frozen=True)
class Valued:
    """Some users' own portfolios, valued from the opening on but not yet stored."""

    planned: pl.DataFrame
    opening: Opening
    books: OwnBooks
    ledgers: Ledgers
    failures: dict[str, Exception]


def plan_ledgers(run: Run, market: Market, members: Members) -> pl.DataFrame:
    stages.observe_books(run.warehouse)
    planned = stages.plan(
        run.warehouse, market, stages.LEDGER, members, lambda own: own.volume_share_to_sell
    )
    managed = [name for name, member in members.items() if member.is_managed]
    return planned.with_columns(is_managed=pl.col("subject").is_in(managed))


def value_own(
    run: Run, market: Market, members: Members, planned: pl.DataFrame
) -> Iterator[Valued]:
    """Give users' own portfolios in parts that fit in memory. Nothing is written."""
    for batch in stages.batches(market, planned):
        first = int(batch["first"].to_numpy().min())
        opened = run.warehouse.frame(
            "SELECT subject, min(as_of) AS opened_on FROM internal.book_entries "
            "JOIN batch ON portfolio = subject GROUP BY ALL",
            batch=batch.select("subject").filter(first == 0),
        )
        opened_on = batch.join(opened, "subject", "left", maintain_order="left")["opened_on"]
        days = len(market.days) - np.maximum(market.rows_of(opened_on.fill_null(date.min)), first)
        for part in batch.with_columns(part=np.cumsum(days) // BATCH_DAYS).partition_by("part"):
            opening = load_opening(run.warehouse, market, part["subject"], first)
            books = load_own_books(run.warehouse, market, part["subject"], first, run.as_of)
            journal = post_entries(books.valuer, opening, books.entries, books.beginnings)
            ledgers = add_up(books.valuer, opening, journal, _volume_shares(members, part))
            yield Valued(part, opening, books, ledgers, journal.failures)


def store_own(
    run: Run, market: Market, members: Members, planned: pl.DataFrame
) -> dict[str, Exception]:
    """Bring users' own ledgers up to date, and return the failures."""
    failures: dict[str, Exception] = {}
    for valued in value_own(run, market, members, planned):
        failures |= valued.failures
        _note_waiting_entries(run, market, valued.books)
        # One that starts early is done again when its prices come, so it keeps no fingerprint.
        is_early = pl.col("subject").is_in(valued.books.early)
        done = valued.planned.filter(~pl.col("subject").is_in(list(valued.failures))).with_columns(
            fingerprint=pl.when(is_early).then(pl.lit(0, pl.UInt64)).otherwise("fingerprint")
        )
        with run.warehouse.transaction():
            was_managed = run.warehouse.frame("FROM portfolios WHERE kind = 'managed'")["portfolio"]
            taken_over = Span(run, was_managed.filter(was_managed.is_in(done["subject"].implode())))
            for table in (*DECISIONS.values(), "internal.fills"):
                taken_over.store(table, pl.DataFrame())
            _store(run, market, members, done, valued.opening, valued.ledgers)
    return failures


def store_managed(
    run: Run, market: Market, member: Member, planned: pl.DataFrame, start: date | None, force: bool
) -> None:
    """Bring one managed portfolio up to date. `planned` is its row of `plan_ledgers`."""
    name, own, members = member.name, member.settings, {member.name: member}
    decided = stages.plan(
        run.warehouse,
        market,
        stages.ORDERS,
        members,
        lambda own: own.model_dump_json(exclude_defaults=True),
    )
    is_changed = bool((decided["stale_from"] <= decided["done_until"]).fill_null(False).item())
    first = planned["first"].item()
    if first == len(market.days) and not (is_changed or force or start):
        return
    course = load_course(run.warehouse, market, member, first, is_changed, start, force)
    settings = DatedSettings(run.warehouse, members, market.days[-1])
    manager = Manager(market, name, lambda day: settings.on(name, day), course)
    with activity(f"Portfolio {name}", len(market.days) - course.opening.first) as advance:
        manager.manage(advance)
    journal = Journal.of([manager.account], {})
    ledgers = add_up(Valuer(market), course.opening, journal, _volume_shares(members, planned))
    first = course.opening.first if course.opening.days.height else 0
    first_decision = 0 if course.last_rebalance == date.min else course.first_decision
    with run.warehouse.transaction():
        for kind, table in (DECISIONS | {"fills": "internal.fills"}).items():
            day = stages.since(market, first if kind == "fills" else first_decision)
            Span(run, planned["subject"], day).store(table, manager.rows.frame(kind))
        opening = course.opening if first else Opening(0)
        _store(run, market, members, planned.with_columns(first=first), opening, ledgers)
        planner.record(
            run.warehouse, stages.ORDERS, decided.with_columns(done_until=market.days[-1])
        )
    run.count("rebalances", manager.rows.frame("rebalances").height)
    if course.capital != own.capital_idr:
        run.note(
            f"Portfolio {name} started with other capital than capital_idr. To start it again, "
            f"run `idxrisk rebalance --portfolio {name} --from DATE`."
        )
    if start is not None and has_hindsight(market, own):
        run.note(
            f"Portfolio {name} was replayed with today's boards or members, which flatters "
            "its return: those listings have no dates."
        )


def _volume_shares(members: Members, planned: pl.DataFrame) -> pl.DataFrame:
    shares = [members[name].settings.volume_share_to_sell for name in planned["subject"]]
    return planned.select(portfolio="subject", volume_share=pl.Series(shares, dtype=pl.Float64))


def _store(
    run: Run,
    market: Market,
    members: Members,
    done: pl.DataFrame,
    opening: Opening,
    ledgers: Ledgers,
) -> None:
    span = Span(run, done["subject"], stages.since(market, opening.first))
    for kind in (each.name for each in fields(ledgers)):
        is_reported = kind in ("days", "positions", "breaks")
        span.store(TABLES[kind], getattr(ledgers, kind), keep="exact" if is_reported else None)
    started = done.filter(pl.col("subject").is_in(ledgers.days["portfolio"].implode()))
    register(run.warehouse, {name: members[name] for name in started["subject"]})
    span.store("internal.equal_weights", _equal_weights(run, market, opening, ledgers), keep=None)
    stages.rewind(run.warehouse, market.days, done)
    planner.record(run.warehouse, stages.LEDGER, started.with_columns(done_until=market.days[-1]))
    run.count("portfolio_days", ledgers.days.height)


def _equal_weights(run: Run, market: Market, opening: Opening, ledgers: Ledgers) -> pl.DataFrame:
    days = ledgers.days.select("portfolio", "row", "as_of")
    starts = days.group_by("portfolio").agg(pl.min("as_of")).join(opening.days, "portfolio", "anti")
    baskets = run.warehouse.frame(
        sql_file(__file__, "baskets"),
        wanted=days.select("portfolio").unique(),
        starts=starts,
        since=stages.since(market, opening.first),
        days=pl.DataFrame({"date": market.dates}),
        renames=market.renames,
    )
    baskets = baskets.with_columns(start=market.rows_of(baskets["traded_on"]))
    record = equal_weight_record(market, days, baskets)
    firsts = starts.with_columns(is_first=True)
    return record.join(firsts, ["portfolio", "as_of"], "left").with_columns(
        log_return=pl.when(pl.col("is_first").is_null()).then("log_return")
    )


def _note_waiting_entries(run: Run, market: Market, books: OwnBooks) -> None:
    last, is_early = market.days[-1], pl.col("portfolio").is_in(books.early)
    newer = books.entries.filter(pl.col("as_of").is_between(last, run.as_of or date.max, "right"))
    for entries, fate in (
        (newer.filter(~is_early), "wait for the next prices"),
        (newer.filter(is_early), f"have prices of {last}"),
    ):
        if entries.height:
            names, day = listed(entries["portfolio"].unique()), str(entries["as_of"].max())
            run.note(f"Portfolio {names}: the holdings of {day} {fate}.")
