"""The steps that bring portfolios up to the last trading day."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import partial
from pathlib import Path

from schemas.errors import IdxriskError, InputError
from schemas.settings.portfolios import Portfolio, check_name
from tasks.ingest.reading import ReadOptions
from tasks.portfolios.digests import Digests
from tasks.portfolios.holdings import Snapshot, UnknownTickerError, load_snapshots, store_holdings
from tasks.portfolios.ledger import Ledger, Span
from tasks.portfolios.limits import portfolio_alerts
from tasks.portfolios.monitoring import Monitor, load_holdings
from tasks.portfolios.panel import Panel
from tasks.portfolios.roster import Member, roster
from tasks.portfolios.scoring import store_backtests, store_equal_weights
from tasks.portfolios.store import DECISIONS, RISKS, VALUATIONS, Rows, replace_from
from tasks.run import Run
from tasks.step import step
from warehouse.alerts import Alert, store_alerts
from warehouse.connection import sql_file

NO_PRICES = "the warehouse has no returns{}; load prices with `idxrisk ingest`"


@step("Update portfolios")
def update_portfolios(
    run: Run, *, names: Sequence[str] | None = None, start: date | None = None, force: bool = False
) -> None:
    """Fill each ledger's missing days, and rebalance on those that are due.

    With `start`, managed portfolios begin again on that day. With `force`, they are rebalanced on
    the last day even if that is not due. With none of the three, as in the daily run, a portfolio
    that fails raises an alert and the others go on.
    """
    is_routine = names is None and start is None and not force
    members = roster(run.warehouse, run.settings, names)
    panel = Panel(run.warehouse, run.settings.exchange, run.as_of)
    if not panel.days:
        if is_routine:
            return
        raise InputError(NO_PRICES.format(f" up to {run.as_of}" if run.as_of else ""))
    if start is not None and start > panel.days[-1]:
        raise InputError(f"--from {start} is after the last day with prices, {panel.days[-1]}")
    if names is None:
        _retire_all_but(run, [member.name for member in members])
    for member in members:
        # A file that cannot be read leaves the holdings read before, and those are still valued.
        for work in (_read_holdings_file, partial(_update, start=start, force=force)):
            try:
                work(run, panel, member)
            except (IdxriskError, ArithmeticError, ValueError) as error:
                if not is_routine and (names is not None or member.is_managed):
                    raise
                _report_failure(run, panel, member.name, error)


@step("Read holdings")
def add_holdings(run: Run, name: str, path: Path, options: ReadOptions) -> None:
    """Store a user's file under `name`, and bring that portfolio up to date."""
    try:
        check_name(name)
    except ValueError as error:
        raise InputError(f"{error}, by --portfolio") from error
    member = Member(name, run.settings.portfolios.get(name, Portfolio()), is_managed=False)
    if member.settings.holdings is None and _stored(run, name).kind == "managed":
        raise InputError(
            f"{name} is a managed portfolio; name another with --portfolio, or stop managing it by "
            f"setting holdings under [portfolios.{name}] in {run.home.settings_file}"
        )
    panel = Panel(run.warehouse, run.settings.exchange, run.as_of)
    if not panel.days:
        raise InputError(NO_PRICES.format(""))
    store_holdings(run, panel, name, path, options)
    _update(run, panel, member)


@dataclass(frozen=True)
class Stored:
    """What a portfolio has in the warehouse. All None before its first day."""

    kind: str | None
    first: date | None
    last: date | None
    last_rebalance: date | None
    capital: int | None


def _stored(run: Run, name: str) -> Stored:
    return Stored(*run.warehouse.frame(sql_file(__file__, "stored"), name=name).row(0))


def _read_holdings_file(run: Run, panel: Panel, member: Member) -> None:
    if path := member.settings.holdings:
        store_holdings(run, panel, member.name, run.home.root / path.expanduser(), ReadOptions())


def _update(
    run: Run, panel: Panel, member: Member, start: date | None = None, force: bool = False
) -> None:
    name, portfolio, last_day = member.name, member.settings, panel.days[-1]
    stored = _stored(run, name)
    is_replay = member.is_managed and start is not None
    if run.as_of and stored.last and last_day < stored.last and not is_replay:
        if not (force and member.is_managed and _may_go_back(run, name, last_day)):
            return
    snapshots = {} if member.is_managed else load_snapshots(run, panel, name)
    if not member.is_managed and not snapshots:
        return
    digests = Digests(panel, run.settings, name, portfolio, snapshots)
    span = _span(panel, member, stored, digests, snapshots, start)

    rows = Rows(name)
    ledger = Ledger(panel, portfolio, span, rows)
    if member.is_managed:
        # A rebalance of the last close is not yet traded, so it is decided again.
        ledger.manage(run.settings, force or (stored.last_rebalance == last_day and not is_replay))
    else:
        ledger.follow(snapshots)

    def since(day: int, is_start: bool) -> date:
        return date.min if is_start else panel.days[day - 1] + timedelta(days=1)

    first = since(span.first, span.is_start)
    with run.warehouse.transaction():
        replace_from(run, rows, DECISIONS, since(span.first_decision, span.has_no_past))
        replace_from(run, rows, VALUATIONS, first)
        Monitor(panel, run.settings, portfolio, load_holdings(panel, name)).record(span.first, rows)
        replace_from(run, rows, RISKS, first)
        store_equal_weights(panel, name, snapshots)
        store_backtests(run.warehouse, name)
        digests.store()
        _register(run, member)
        is_catching_up = stored.last and stored.last < last_day and not span.has_no_past
        newest = stored.last + timedelta(days=1) if stored.last and is_catching_up else last_day
        alerts = portfolio_alerts(run.warehouse, name, portfolio, newest)
        store_alerts(run.warehouse, run.id, alerts)
    run.count("portfolio days", len(panel.days) - span.first)
    run.count("rebalances", rows.frame("rebalances").height)
    _note_changes(run, member, is_replay)
    for alert in alerts:
        if alert.as_of == last_day:
            run.note(alert.message)


def _span(
    panel: Panel,
    member: Member,
    stored: Stored,
    digests: Digests,
    snapshots: Mapping[int, Snapshot],
    start: date | None,
) -> Span:
    """Work from the first day that is missing or has other data. With neither, redo the last."""
    last = len(panel.days) - 1
    if not member.is_managed:
        opening = min(snapshots)
    elif start is not None:
        opening = panel.on_or_after(start)
        return Span(opening, opening, is_start=True)
    else:
        opening = min(panel.on_or_after(stored.first), last) if stored.first else last
    if stored.kind != member.kind or stored.last is None:
        opening = last if member.is_managed else opening
        return Span(opening, opening, is_start=True)
    undecided = min(panel.on_or_before(stored.last) + 1, last)
    first = max(min(digests.first_difference(), undecided), opening)
    if not member.is_managed and stored.first != panel.days[opening]:
        first = opening
    return Span(first, max(undecided, first), is_start=first == opening)


def _may_go_back(run: Run, name: str, day: date) -> bool:
    """Whether to rebalance on a past day. Trades since then are undone only by `--from`."""
    wanted = {"name": name, "day": day}
    if run.warehouse.scalar(
        "SELECT count(*) FROM portfolio_rebalances WHERE portfolio = $name AND as_of = $day",
        **wanted,
    ):
        return False
    if run.warehouse.scalar(
        "SELECT count(*) FROM internal.fills WHERE portfolio = $name AND as_of > $day", **wanted
    ):
        raise InputError(
            f"{name} has traded since {day}, and a rebalance on that day would undo those trades; "
            "to start it again, add --from with its new first day"
        )
    return True


def _register(run: Run, member: Member) -> None:
    run.warehouse.execute(
        "DELETE FROM portfolios WHERE portfolio = $name; "
        "INSERT INTO portfolios VALUES ($name, $kind, true, $confidence, $settings)",
        name=member.name,
        kind=member.kind,
        confidence=member.settings.confidence,
        settings=member.settings.model_dump_json(),
    )


def _retire_all_but(run: Run, names: list[str]) -> None:
    retired = "WHERE active AND NOT list_contains($names::VARCHAR[], portfolio)"
    for name in run.warehouse.frame(f"SELECT portfolio FROM portfolios {retired}", names=names)[
        "portfolio"
    ]:
        run.note(f"Portfolio {name} is not in the settings, so it is no longer updated.")
    run.warehouse.execute(f"UPDATE portfolios SET active = false {retired}", names=names)


def _note_changes(run: Run, member: Member, is_replay: bool) -> None:
    name, portfolio = member.name, member.settings
    replaced = run.warehouse.scalar(
        "SELECT min(as_of) FROM superseded_portfolio_rows "
        "WHERE portfolio = $name AND superseded_by = $run_id",
        name=name,
        run_id=run.id,
    )
    if replaced:
        run.note(
            f"Portfolio {name} has changed from {replaced} on. What was reported before is in "
            "superseded_portfolio_rows."
        )
    if member.is_managed and _stored(run, name).capital != portfolio.capital_idr:
        run.note(
            f"Portfolio {name} started with other capital than capital_idr. To start it again, "
            f"run `idxrisk rebalance --portfolio {name} --from DATE`."
        )
    if is_replay and portfolio.universe == "lq45":
        run.note(
            f"Portfolio {name} was replayed over today's LQ45 members, which flatters its return: "
            "the listings have no history."
        )


def _report_failure(run: Run, panel: Panel, name: str, error: Exception) -> None:
    rule = "unknown_ticker" if isinstance(error, UnknownTickerError) else "portfolio_failed"
    message = f"Portfolio {name} is not up to date: {error}"
    run.note(message)
    store_alerts(run.warehouse, run.id, [Alert(panel.days[-1], name, rule, message, "critical")])
