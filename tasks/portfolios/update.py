"""Brings portfolios up to the last trading day: their ledgers, their measures and their alerts."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

import polars as pl

from marketfiles.reading import ReadOptions
from riskbooks.ledger.journal import UnpricedError
from riskbooks.market import Market
from riskreports.formats import listed
from schemas.errors import InputError
from schemas.settings.limits import Limits
from schemas.settings.portfolios import check_name
from tasks.audit import blocked_from
from tasks.portfolios.alerting import store_findings, with_corrected_days
from tasks.portfolios.course import may_go_back
from tasks.portfolios.dated_limits import follow_settings, forget_limits, set_limits
from tasks.portfolios.findings import UNKNOWN_TICKER, News, find_alerts, note_returns
from tasks.portfolios.layers import remove_entries
from tasks.portfolios.ledgers import FAILURES, Members, plan_ledgers, store_managed, store_own
from tasks.portfolios.loading import Loaded, load_file
from tasks.portfolios.market import open_market
from tasks.portfolios.measuring import store_measures
from tasks.portfolios.renaming import erase_figures
from tasks.portfolios.roster import Member, register, retire_those_gone, roster
from tasks.portfolios.stages import observe_market
from tasks.run import Run
from tasks.step import step
from warehouse.alerts import Alert

_NEWEST_DAY = "SELECT greatest(max(as_of), $today) FROM portfolio_ledger"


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
    market = open_market(run.warehouse, run.settings, run.as_of)
    is_asked = start is not None or force
    if not (market.days or is_asked or names):
        stored = run.warehouse.frame("SELECT portfolio FROM portfolios")["portfolio"]
        if len(stored) and not run.warehouse.scalar("SELECT count(*) FROM returns"):
            erase_figures(run, stored.to_list())  # Every price has been withdrawn.
        return
    _require_prices(run, market)
    if start is not None and start > market.days[-1]:
        raise InputError(f"--from {start} is after the last day with prices, {market.days[-1]}")
    _retire(run)
    observe_market(run.warehouse, run.settings)
    unread = _read_files(run, market, members)
    failures = _update(run, market, members, start, force, unread)
    _note_waiting(run, members.keys() - failures.keys())
    for name, error in failures.items():
        if names is not None or (is_asked and members[name].is_managed):
            raise error


@step("Read holdings")
def add_holdings(
    run: Run,
    name: str | None,
    path: Path,
    options: ReadOptions,
    force: bool = False,
    add: bool = False,
) -> Loaded:
    """Store a user's file, and bring its portfolios up to date. With none sound, it is refused."""
    try:
        name = name and check_name(name)
    except ValueError as error:
        raise InputError(f"--portfolio: {error}") from error
    market = _audited_market(run)
    _require_prices(run, market)
    loaded = load_file(run, market, path, name, options, force, add)
    if not loaded.names:
        raise next(iter(loaded.refusals.values()))
    sections = run.settings.of_portfolios(loaded.names)
    failures = _update(run, market, {n: Member(n, each, False) for n, each in sections.items()})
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
        _update(run, _audited_market(run), _members(run, [name]))
    run.note(f"Removed the holdings of {name}" + (f" dated {day}." if day else "."))


@step("Set limits")
def change_limits(run: Run, name: str, limits: Limits, first_day: date, by: str) -> None:
    """Store limits that a person has set for a portfolio, and judge it by them."""
    members, market = _members(run, [name]), _audited_market(run)
    _require_prices(run, market)
    follow_settings(run.warehouse, members, market.days[-1])
    set_limits(run.warehouse, members[name], limits, first_day, by)
    for error in _update(run, market, members).values():
        raise error


def _audited_market(run: Run) -> Market:
    """On a day whose file is only partly there, the other stocks would seem to be halted."""
    if day := blocked_from(run):
        run.stop_before(day)
        run.note(f"The audit holds back the prices from {day} on, so the figures end before that.")
    observe_market(run.warehouse, run.settings)
    return open_market(run.warehouse, run.settings, run.as_of)


def _update(
    run: Run,
    market: Market,
    members: Members,
    start: date | None = None,
    force: bool = False,
    unread: Mapping[str, Exception] | None = None,
) -> dict[str, Exception]:
    """Return the failures, `unread` among them. Each has raised an alert."""
    warehouse, today = run.warehouse, market.days[-1]
    if start is not None:  # A portfolio that starts again has no past to be judged by.
        managed = [name for name, member in members.items() if member.is_managed]
        forget_limits(warehouse, managed)
    follow_settings(warehouse, members, warehouse.scalar(_NEWEST_DAY, today=today))
    planned = _not_ahead(run, market, plan_ledgers(run, market, members), start, force)
    failures = store_own(run, market, members, planned.filter(is_managed=False))
    for own in planned.filter(is_managed=True).iter_slices(1):
        try:
            store_managed(run, market, members[own["subject"][0]], own, start, force)
        except FAILURES as error:
            failures[own["subject"][0]] = error
    started = warehouse.frame(
        "SELECT portfolio FROM portfolio_ledger WHERE as_of = $day", day=today
    )
    current = set(planned["subject"]) & set(started["portfolio"]) - failures.keys()
    sound = {name: members[name] for name in sorted(current)}
    register(warehouse, sound)
    if run.is_trial:
        return failures
    failures |= store_measures(run, market, sound)

    first_new_day = pl.min_horizontal(pl.col("done_until") + pl.duration(days=1), pl.lit(today))
    spans = planned.select(portfolio="subject", since=first_new_day)
    sound = {name: member for name, member in sound.items() if name not in failures}
    news = News(warehouse, market, sound, spans.filter(pl.col("portfolio").is_in(list(sound))))
    failures = dict(unread or {}) | failures
    alerts = [_failure_alert(name, error, today) for name, error in failures.items()]
    if sound:
        note_returns(news)
    unsound = pl.DataFrame(
        {"portfolio": list(failures.keys() - sound.keys())}, {"portfolio": pl.String}
    )
    spans = pl.concat([news.spans, unsound.with_columns(since=today)])
    looked_at = with_corrected_days(run, news.spans)
    alerts = find_alerts(replace(news, spans=looked_at)) + alerts
    store_findings(run, spans, alerts, today, looked_at)
    _note_changes(run)
    return failures


def _members(run: Run, names: Sequence[str] | None) -> dict[str, Member]:
    return {member.name: member for member in roster(run.warehouse, run.settings, names)}


def _read_files(run: Run, market: Market, members: Members) -> dict[str, Exception]:
    """Those that the settings name. One that is refused leaves the holdings read before."""
    failures: dict[str, Exception] = {}
    for name, member in members.items():
        if path := member.settings.holdings:
            try:
                file = run.home.root / path.expanduser()
                failures |= load_file(
                    run, market, file, name, ReadOptions(), is_routine=True
                ).refusals
            except FAILURES as error:
                failures[name] = error
    return failures


def _not_ahead(
    run: Run, market: Market, plan: pl.DataFrame, start: date | None, force: bool
) -> pl.DataFrame:
    """A run for a past day leaves alone the portfolios that have later ones."""
    if run.as_of is None or not run.warehouse.scalar(
        "SELECT count(*) FROM returns WHERE date > $day", day=market.days[-1]
    ):
        return plan
    is_ahead = (pl.col("done_until") > market.days[-1]).fill_null(False)
    asked = [
        name
        for name in plan.filter(is_ahead, "is_managed")["subject"]
        if start is not None or (force and may_go_back(run.warehouse, name, market.days[-1]))
    ]
    return plan.filter(~is_ahead | pl.col("subject").is_in(asked))


def _require_prices(run: Run, market: Market) -> None:
    if not market.days:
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
    rule = UNKNOWN_TICKER if isinstance(error, UnpricedError) else "portfolio_failed"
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
