"""Brings portfolios up to the last trading day: load the books, value them, measure their risk."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from pathlib import Path

import polars as pl

from marketfiles.reading import ReadOptions
from riskreports.formats import listed
from schemas.errors import InputError
from schemas.settings.portfolios import check_name
from tasks.audit import blocked_from
from tasks.portfolios.active.active_risk import store_active_risk
from tasks.portfolios.active.liquidity import store_liquidity
from tasks.portfolios.alerting import settle_alerts
from tasks.portfolios.books.course import may_go_back
from tasks.portfolios.books.equal_weights import store_equal_weights
from tasks.portfolios.books.findings import UNKNOWN_TICKER, book_alerts
from tasks.portfolios.books.layers import remove_entries
from tasks.portfolios.books.loading import Loaded, UnknownTickerError, load_file
from tasks.portfolios.books.valuation import FAILURES, Valued, store_books, value_portfolios
from tasks.portfolios.mandates.breach_alerts import failed_rebalances
from tasks.portfolios.mandates.evening import store_limit_checks
from tasks.portfolios.panel import Panel
from tasks.portfolios.positions import Valuations
from tasks.portfolios.progress import batches, mark_market_changes, plan_work
from tasks.portfolios.renaming import erase_figures
from tasks.portfolios.risk.storing import store_risk
from tasks.portfolios.roster import Member, by_settings, retire_those_gone, roster
from tasks.run import Run
from tasks.step import step
from warehouse.alerts import Alert

Members = Mapping[str, Member]

RISK_STEPS: tuple[Callable[[Run, Panel, Valuations, Members], Iterable[Alert] | None], ...] = (
    book_alerts,
    store_equal_weights,
    store_risk,
    store_active_risk,
    store_liquidity,
    store_limit_checks,
    failed_rebalances,
)
"""Each stores its own tables for a batch of portfolios, and gives its alerts, the worst first."""


@step("Update portfolios")
def update_portfolios(
    run: Run, *, names: Sequence[str] | None = None, start: date | None = None, force: bool = False
) -> None:
    """Fill each ledger's missing days, and rebalance on those that are due.

    With `start`, managed portfolios begin again on that day. With `force`, they are rebalanced on
    the last day even if that is not due. A portfolio that fails raises an alert and the others go
    on, unless it was asked for in one of these ways or by name.
    """
    members = _members(run, names)
    panel = Panel(run.warehouse, run.settings.exchange, run.as_of)
    is_asked = start is not None or force
    if not (panel.days or is_asked or names):
        stored = run.warehouse.frame("SELECT portfolio FROM portfolios")["portfolio"]
        if len(stored) and not run.warehouse.scalar("SELECT count(*) FROM returns"):
            erase_figures(run, stored.to_list())  # Every price has been withdrawn.
        return
    _require_prices(run, panel)
    if start is not None and start > panel.days[-1]:
        raise InputError(f"--from {start} is after the last day with prices, {panel.days[-1]}")
    _retire(run)
    mark_market_changes(run.warehouse)
    unread = _read_files(run, panel, members)
    failures = _update(run, panel, members, start, force, unread)
    _note_waiting(run, members.keys() - failures.keys())
    for name, error in failures.items():
        if names is not None or (is_asked and members[name].is_managed):
            raise error


@step("Read holdings")
def add_holdings(
    run: Run, name: str | None, path: Path, options: ReadOptions, force: bool = False
) -> Loaded:
    """Store a user's file, and bring its portfolios up to date. With none sound, it is refused."""
    try:
        name = name and check_name(name)
    except ValueError as error:
        raise InputError(f"--portfolio: {error}") from error
    panel = _audited_panel(run)
    _require_prices(run, panel)
    mark_market_changes(run.warehouse)
    loaded = load_file(run, panel, path, name, options, force)
    if not loaded.names:
        raise next(iter(loaded.refusals.values()))
    sections = run.settings.of_portfolios(loaded.names)
    failures = _update(run, panel, {n: Member(n, each, False) for n, each in sections.items()})
    if len(failures) == len(sections):
        raise next(iter(failures.values()))
    return loaded


@step("Remove holdings")
def remove_holdings(run: Run, name: str, day: date | None) -> None:
    """Withdraw one date's entries, or all. With none left, the ledger stays but is not updated."""
    dates = run.warehouse.frame(
        "SELECT DISTINCT as_of FROM internal.book_entries WHERE portfolio = $name", name=name
    )["as_of"].to_list()
    if not dates or (day is not None and day not in dates):
        raise InputError(f"{name!r} has no holdings" + (f" dated {day}" if day else ""))
    is_last = day is None or len(dates) == 1
    if is_last and name in run.settings.portfolios:
        raise InputError(f"first take [portfolios.{name}] out of {run.home.settings_file}")
    with run.warehouse.transaction():
        condition = "portfolio = $name AND as_of = coalesce($day, as_of)"
        remove_entries(run, condition, name=name, day=day)
    _retire(run)
    if not is_last:
        mark_market_changes(run.warehouse)
        _update(run, _audited_panel(run), _members(run, [name]))
    run.note(f"Removed the holdings of {name}" + (f" dated {day}." if day else "."))


def _audited_panel(run: Run) -> Panel:
    """On a day whose file is only partly there, the other stocks would seem to be halted."""
    if day := blocked_from(run):
        run.stop_before(day)
        run.note(f"The audit holds back the prices from {day} on, so the figures end before that.")
    return Panel(run.warehouse, run.settings.exchange, run.as_of)


def _update(
    run: Run,
    panel: Panel,
    members: Members,
    start: date | None = None,
    force: bool = False,
    unread: Mapping[str, Exception] | None = None,
) -> dict[str, Exception]:
    """Gives the failures, `unread` among them. Each has raised an alert."""
    failures, alerts, today = dict(unread or {}), list[Alert](), panel.days[-1]
    news: dict[str, date] = {}
    plan = _not_ahead(run, panel, plan_work(panel, run.settings, members), start, force)
    for batch in batches(panel, plan):
        valued = value_portfolios(run, panel, members, batch, start, force)
        started = pl.concat(each.days["portfolio"] for each in valued.balances).unique()
        waiting = [{n: members[n] for n in started.sort() if n not in valued.failures}]
        failures |= valued.failures
        while waiting and (group := waiting.pop()):
            try:
                spans, found = _store_with_risk(run, panel, group, valued)
            except FAILURES as error:
                # A setting is the usual cause, so those with other settings are tried alone.
                parts = [{n: group[n] for n in names} for _, names in by_settings(group)]
                waiting += parts if len(parts) > 1 else []
                failures |= dict.fromkeys(group if len(parts) == 1 else (), error)
            else:
                news |= dict(spans.select("portfolio", "news").iter_rows())
                alerts += found
    alerts += [_failure_alert(name, error, today) for name, error in failures.items()]
    news = dict.fromkeys(failures, today) | news
    spans = pl.DataFrame({"portfolio": list(news), "since": list(news.values())})
    settle_alerts(run, spans, alerts, today)
    _note_changes(run)
    return failures


def _store_with_risk(
    run: Run, panel: Panel, members: Members, valued: Valued
) -> tuple[pl.DataFrame, list[Alert]]:
    """A portfolio's ledger and its risk are stored together, or not at all."""
    with run.warehouse.transaction():
        valuations = store_books(run, panel, members, valued)
        alerts = [
            a for measure in RISK_STEPS for a in measure(run, panel, valuations, members) or ()
        ]
    run.count("portfolio_days", valuations.days.height)
    return valuations.spans, alerts


def _members(run: Run, names: Sequence[str] | None) -> dict[str, Member]:
    return {member.name: member for member in roster(run.warehouse, run.settings, names)}


def _read_files(run: Run, panel: Panel, members: Members) -> dict[str, Exception]:
    """Those that the settings name. One that is refused leaves the holdings read before."""
    failures: dict[str, Exception] = {}
    for name, member in members.items():
        if path := member.settings.holdings:
            try:
                file = run.home.root / path.expanduser()
                failures |= load_file(run, panel, file, name, ReadOptions()).refusals
            except FAILURES as error:
                failures[name] = error
    return failures


def _not_ahead(
    run: Run, panel: Panel, plan: pl.DataFrame, start: date | None, force: bool
) -> pl.DataFrame:
    """A run for a past day leaves alone the portfolios that have later ones."""
    if run.as_of is None:
        return plan
    is_ahead = (pl.col("done_until") > panel.days[-1]).fill_null(False)
    asked = [
        name
        for name in plan.filter(is_ahead, kind="managed")["portfolio"]
        if start is not None or (force and may_go_back(run.warehouse, name, panel.days[-1]))
    ]
    return plan.filter(~is_ahead | pl.col("portfolio").is_in(asked))


def _require_prices(run: Run, panel: Panel) -> None:
    if not panel.days:
        by = f" up to {run.as_of}" if run.as_of else ""
        raise InputError(f"the warehouse has no returns{by}; load prices with `idxrisk ingest`")


def _retire(run: Run) -> None:
    if names := retire_those_gone(run.warehouse, run.settings):
        run.note(f"Portfolio {listed(names)} is not in the settings, so it is no longer updated.")


def _note_waiting(run: Run, names: set[str]) -> None:
    started = run.warehouse.frame("SELECT portfolio FROM portfolios WHERE active")["portfolio"]
    if waiting := (names & run.settings.portfolios.keys()) - set(started):
        run.note(
            f"Portfolio {listed(waiting)} waits for its holdings: load them with "
            "`idxrisk holdings`. To have it managed instead, set its capital_idr."
        )


def _failure_alert(name: str, error: Exception, day: date) -> Alert:
    rule = UNKNOWN_TICKER if isinstance(error, UnknownTickerError) else "portfolio_failed"
    return Alert(day, name, rule, f"Portfolio {name} is not up to date: {error}", "critical")


def _note_changes(run: Run) -> None:
    changed = run.warehouse.frame(
        "SELECT portfolio, min(as_of) AS as_of FROM superseded_portfolio_rows "
        "WHERE superseded_by = $run_id GROUP BY ALL",
        run_id=run.id,
    )
    if changed.height:
        run.note(
            f"The figures of {listed(changed['portfolio'])} have changed from "
            f"{min(changed['as_of'])} on. What was reported before is in superseded_portfolio_rows."
        )
