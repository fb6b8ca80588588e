"""Values portfolios of both kinds, and stores their ledgers."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

import polars as pl

from schemas.errors import IdxriskError
from tasks.portfolios.books.accounts import Balances
from tasks.portfolios.books.course import load_course
from tasks.portfolios.books.entries import load_own_books
from tasks.portfolios.books.figures import with_figures
from tasks.portfolios.books.findings import returns_notes
from tasks.portfolios.books.loading import UnknownTickerError
from tasks.portfolios.books.managed import Ledger
from tasks.portfolios.books.own import value_own_books
from tasks.portfolios.panel import Panel
from tasks.portfolios.positions import Valuations
from tasks.portfolios.progress import record_progress, spans_of
from tasks.portfolios.rebalancing.universe import has_hindsight
from tasks.portfolios.roster import Member, register
from tasks.portfolios.store import DECISIONS, Rows, store
from tasks.run import Run
from warehouse.connection import sql_file

FAILURES = (IdxriskError, ArithmeticError, LookupError, ValueError)
"""What stops one portfolio, and not the others."""


@dataclass
class Valued:
    """A batch of portfolios, not yet stored. `plan` has each one's `first_decision` too."""

    plan: pl.DataFrame
    balances: list[Balances]
    proxies: pl.DataFrame
    rows: list[Rows] = field(default_factory=list)
    failures: dict[str, Exception] = field(default_factory=dict)


def value_portfolios(
    run: Run,
    panel: Panel,
    members: Mapping[str, Member],
    plan: pl.DataFrame,
    start: date | None,
    force: bool,
) -> Valued:
    """Users' own books all at once, then each managed portfolio. Nothing is written."""
    own = plan.filter(kind="holdings").with_columns(first_decision=pl.lit(0, pl.Int64))
    books, proxies = load_own_books(run, panel, own)
    balances, unpriced = value_own_books(panel, books)
    valued = Valued(own, [balances], proxies)
    for name, ticker, as_of in unpriced.iter_rows():
        valued.failures[name] = UnknownTickerError(
            f"{ticker} has no price up to {as_of}; load its prices with `idxrisk ingest`, or give "
            "its price in the holdings"
        )
    for (name,), its_plan in plan.filter(kind="managed").group_by("portfolio", maintain_order=True):
        portfolio, rows = members[name].settings, Rows(name)
        try:
            course = load_course(panel, its_plan, portfolio, start, force)
            valued.balances.append(Ledger(panel, run.settings, portfolio, rows).manage(course))
        except FAILURES as error:
            valued.failures[name] = error
            continue
        is_new = course.last_rebalance == date.min
        its_plan = its_plan.with_columns(
            first=pl.lit(course.first if course.opening else 0, pl.Int64),
            first_decision=pl.lit(0 if is_new else course.first_decision, pl.Int64),
            done_until=pl.when(not is_new).then("done_until"),
        )
        valued.plan = pl.concat([valued.plan, its_plan])
        valued.rows.append(rows)
        _note_capital(run, name, course.capital != portfolio.capital_idr)
        if start is not None and has_hindsight(panel, portfolio):
            run.note(
                f"Portfolio {name} was replayed with today's boards or members, which flatters "
                "its return: those listings have no dates."
            )
    return valued


def store_books(
    run: Run, panel: Panel, members: Mapping[str, Member], valued: Valued
) -> Valuations:
    """Store those of the batch that are among `members`, and give what their risk needs."""
    warehouse, names = run.warehouse, pl.Series("portfolio", list(members))

    def of_members(*frames: pl.DataFrame) -> pl.DataFrame:
        found = pl.concat(frames).filter(pl.col("portfolio").is_in(names.implode()))
        return found.sort("row", maintain_order=True)

    parts = zip(*((b.days, b.positions, b.receivables) for b in valued.balances), strict=True)
    balances = Balances(*(of_members(*part) for part in parts))
    volume_shares = names.to_frame().with_columns(
        volume_share=pl.Series([each.settings.volume_share_to_sell for each in members.values()])
    )
    days, positions = with_figures(panel, balances, valued.proxies, volume_shares)
    spans = spans_of(panel, valued.plan.join(days, "portfolio", how="semi"))
    _store_decisions(run, panel, spans, [rows for rows in valued.rows if rows.portfolio in members])
    store(run, spans, "portfolio_ledger", days)
    store(run, spans, "portfolio_positions", positions)
    store(run, spans, "internal.receivables", balances.receivables, keep_old=False)
    record_progress(warehouse, spans, days)
    ordered = warehouse.frame(
        sql_file(__file__, "ordered"),
        in_cash=days.filter(long_idr=0).select("portfolio", "as_of", "row"),
    )
    valuations = Valuations(spans, days, positions, ordered)
    register(warehouse, members, returns_notes(panel, valuations))
    return valuations


def _store_decisions(run: Run, panel: Panel, spans: pl.DataFrame, managed: list[Rows]) -> None:
    """A portfolio that is no longer managed loses its decisions."""
    spans = spans.filter((pl.col("kind") == "managed") | pl.col("is_other_kind"))
    decided = spans_of(panel, spans.with_columns(first="first_decision"))

    def of_all(kind: str) -> pl.DataFrame:
        frames = [(rows.portfolio, rows.frame(kind)) for rows in managed]
        named = [each.with_columns(portfolio=pl.lit(name)) for name, each in frames if each.height]
        return pl.concat(named or [pl.DataFrame()], how="diagonal_relaxed")

    for kind, table in DECISIONS.items():
        store(run, decided, table, of_all(kind))
    store(run, spans, "internal.fills", of_all("fills"))
    run.count("rebalances", of_all("rebalances").height)


def _note_capital(run: Run, name: str, differs: bool) -> None:
    if differs:
        run.note(
            f"Portfolio {name} started with other capital than capital_idr. To start it again, "
            f"run `idxrisk rebalance --portfolio {name} --from DATE`."
        )
