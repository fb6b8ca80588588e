"""Brings one portfolio up to the panel's last day: which days to work on, and what to keep."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta

from schemas.errors import InputError
from tasks.portfolios.digests import Digests
from tasks.portfolios.holdings import Snapshot, load_snapshots
from tasks.portfolios.ledger import Ledger, Span
from tasks.portfolios.monitoring import Monitor, load_holdings
from tasks.portfolios.panel import Panel
from tasks.portfolios.roster import Member
from tasks.portfolios.scoring import store_backtests, store_equal_weights
from tasks.portfolios.store import DECISIONS, RISKS, VALUATIONS, Rows, replace_from
from tasks.run import Run
from warehouse.connection import sql_file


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


def bring_up_to_date(
    run: Run, panel: Panel, member: Member, start: date | None = None, force: bool = False
) -> date | None:
    """Gives the first day to raise alerts for, or None where there was nothing to do."""
    name, portfolio, last_day = member.name, member.settings, panel.days[-1]
    stored = _stored(run, name)
    is_replay = member.is_managed and start is not None
    is_ahead = run.as_of and stored.last and last_day < stored.last and not is_replay
    if is_ahead and not (force and member.is_managed and _may_go_back(run, name, last_day)):
        return None
    snapshots = {} if member.is_managed else load_snapshots(run, panel, name)
    if not member.is_managed and not snapshots:
        return None
    digests = Digests(panel, run.settings, name, portfolio, snapshots)
    span = _span(panel, member, stored, digests, snapshots, start)

    rows = Rows(name)
    ledger = Ledger(panel, portfolio, span, rows)
    if member.is_managed:
        # A rebalance of the last close is not yet traded, so it is decided again.
        ledger.manage(run.settings, force or (stored.last_rebalance == last_day and not is_replay))
    else:
        ledger.follow(snapshots)

    first = date.min if span.is_start else _day_after(panel.days[span.first - 1])
    undecided = date.min if span.has_no_past else _day_after(panel.days[span.first_decision - 1])
    with run.warehouse.transaction():
        replace_from(run, rows, DECISIONS, undecided)
        replace_from(run, rows, VALUATIONS, first)
        monitor = Monitor(panel, run.settings, portfolio, load_holdings(panel, name))
        monitor.record(span.first, rows, is_optimised=member.is_managed)
        replace_from(run, rows, RISKS, first)
        store_equal_weights(panel, name, snapshots)
        store_backtests(run.warehouse, name)
        digests.store()
        _register(run, member)
    run.count("portfolio_days", len(panel.days) - span.first)
    run.count("rebalances", rows.frame("rebalances").height)
    _note_changes(run, member, is_replay)
    if stored.last is None or span.has_no_past:
        return last_day
    return min(_day_after(stored.last), last_day)


def _day_after(day: date) -> date:
    return day + timedelta(days=1)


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
