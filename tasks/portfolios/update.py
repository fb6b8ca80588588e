"""The steps that bring portfolios up to the last trading day."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from pathlib import Path

from marketfiles.reading import ReadOptions
from schemas.errors import IdxriskError, InputError
from schemas.settings.portfolios import Portfolio, check_name
from tasks.portfolios.holdings import UnknownTickerError, store_holdings
from tasks.portfolios.limits import FAILED, UNKNOWN_TICKER, portfolio_alerts, settle_alerts
from tasks.portfolios.panel import Panel
from tasks.portfolios.roster import Member, roster
from tasks.portfolios.store import remove_days
from tasks.portfolios.upkeep import bring_up_to_date
from tasks.run import Run
from tasks.step import step
from warehouse.alerts import Alert


@step("Update portfolios")
def update_portfolios(
    run: Run, *, names: Sequence[str] | None = None, start: date | None = None, force: bool = False
) -> None:
    """Fill each ledger's missing days, and rebalance on those that are due.

    With `start`, managed portfolios begin again on that day. With `force`, they are rebalanced on
    the last day even if that is not due. A portfolio that fails raises an alert and the others go
    on, unless it was asked for in one of these ways or by name.
    """
    members = roster(run.warehouse, run.settings, names)
    panel = Panel(run.warehouse, run.settings.exchange, run.as_of)
    is_asked = start is not None or force
    if not (panel.days or is_asked or names):
        return
    _require_prices(run, panel)
    if start is not None and start > panel.days[-1]:
        raise InputError(f"--from {start} is after the last day with prices, {panel.days[-1]}")
    _retire_those_gone(run)
    for member in members:
        is_strict = names is not None or (is_asked and member.is_managed)
        alerts: list[Alert] = []
        news = None
        # A file that cannot be read leaves the holdings read before, and those are still valued.
        with _failure_as_alert(member.name, panel.days[-1], alerts, is_strict):
            if path := member.settings.holdings:
                file = run.home.root / path.expanduser()
                store_holdings(run, panel, member.name, file, ReadOptions())
        with _failure_as_alert(member.name, panel.days[-1], alerts, is_strict):
            news = bring_up_to_date(run, panel, member, start, force)
        if news is not None:
            alerts += portfolio_alerts(run.warehouse, member.name, member.settings, news)
        if news is not None or alerts:
            settle_alerts(run, member.name, alerts, panel.days[-1])


@step("Read holdings")
def add_holdings(run: Run, name: str, path: Path, options: ReadOptions) -> None:
    """Store a user's file under `name`, and bring that portfolio up to date."""
    try:
        check_name(name)
    except ValueError as error:
        raise InputError(f"--portfolio: {error}") from error
    member = Member(name, run.settings.portfolios.get(name, Portfolio()), is_managed=False)
    kind = run.warehouse.scalar("SELECT kind FROM portfolios WHERE portfolio = $name", name=name)
    if kind == "managed" and member.settings.holdings is None:
        raise InputError(
            f"{name} is a managed portfolio; name another with --portfolio, or stop managing it by "
            f"setting holdings under [portfolios.{name}] in {run.home.settings_file}"
        )
    panel = Panel(run.warehouse, run.settings.exchange, run.as_of)
    _require_prices(run, panel)
    with run.warehouse.transaction():
        store_holdings(run, panel, name, path, options)
        news = bring_up_to_date(run, panel, member) or panel.days[-1]
        alerts = portfolio_alerts(run.warehouse, name, member.settings, news)
        settle_alerts(run, name, alerts, panel.days[-1])


@step("Remove holdings")
def remove_holdings(run: Run, name: str, day: date | None) -> None:
    """Withdraw one date's holdings, or all. With none left, the ledger stays but is not updated."""
    dates = run.warehouse.frame(
        "SELECT DISTINCT as_of FROM portfolio_holdings WHERE portfolio = $name", name=name
    )["as_of"].to_list()
    if not dates or (day is not None and day not in dates):
        raise InputError(f"{name!r} has no holdings" + (f" dated {day}" if day else ""))
    is_last = day is None or len(dates) == 1
    if is_last and name in run.settings.portfolios:
        raise InputError(f"first take [portfolios.{name}] out of {run.home.settings_file}")
    with run.warehouse.transaction():
        remove_days(run, name, "holdings", day or date.min, day or date.max)
        if is_last:
            _retire_those_gone(run)
        else:
            member = Member(name, run.settings.portfolios.get(name, Portfolio()), is_managed=False)
            bring_up_to_date(run, Panel(run.warehouse, run.settings.exchange, run.as_of), member)
    run.note(f"Removed the holdings of {name}" + (f" dated {day}." if day else "."))


def _require_prices(run: Run, panel: Panel) -> None:
    if not panel.days:
        by = f" up to {run.as_of}" if run.as_of else ""
        raise InputError(f"the warehouse has no returns{by}; load prices with `idxrisk ingest`")


def _retire_those_gone(run: Run) -> None:
    names = [member.name for member in roster(run.warehouse, run.settings)]
    gone = "WHERE active AND NOT list_contains($names::VARCHAR[], portfolio)"
    for (name,) in run.warehouse.frame(
        f"SELECT portfolio FROM portfolios {gone}", names=names
    ).rows():
        run.note(f"Portfolio {name} is not in the settings, so it is no longer updated.")
    run.warehouse.execute(f"UPDATE portfolios SET active = false {gone}", names=names)


@contextmanager
def _failure_as_alert(name: str, day: date, alerts: list[Alert], is_strict: bool) -> Iterator[None]:
    try:
        yield
    except (IdxriskError, ArithmeticError, LookupError, ValueError) as error:
        if is_strict:
            raise
        rule = UNKNOWN_TICKER if isinstance(error, UnknownTickerError) else FAILED
        alerts.append(
            Alert(day, name, rule, f"Portfolio {name} is not up to date: {error}", "critical")
        )
