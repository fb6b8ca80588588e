"""What the commands print about portfolios: the dashboard's own tables, in the same order."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from idxrisk.cli.console import results, show
from riskreports import period_tables
from riskreports import portfolio_history_tables as history
from riskreports import portfolio_rate_tables as rates
from riskreports import portfolio_risk_tables as risk
from riskreports.formats import day, level, number, percent, plural, rupiah, sentence
from riskreports.period import Usual, period_view
from riskreports.period_story import notes_of
from riskreports.portfolio_list import PORTFOLIOS, of_every_portfolio
from riskreports.portfolio_view import is_managed, portfolio_view, portfolios_view
from riskreports.tables import Table
from riskreports.view import DayView, NoForecastsError, NotFoundError
from schemas.home import Home
from schemas.settings import Settings, load_settings
from warehouse.connection import Warehouse
from warehouse.reader import open_snapshot

MOST_ROWS = 20
MOST_PORTFOLIOS = 10
_POSITIONS = risk.POSITIONS.showing(
    "ticker", "marks", "shares", "value_idr", "weight", "share", "price_date", "price_origin"
)
_BRIEF = PORTFOLIOS.showing(
    "portfolio", "marks", "value_idr", "confidence", "var_idr", "outside_var", "var_limit_idr"
)


def print_portfolios(home: Home, names: Sequence[str], as_of: date | None = None) -> bool:
    """Each in full. Gives whether every rebalance shown found weights."""
    settings, all_solved = load_settings(home), True
    with open_snapshot(home) as warehouse:
        for name in names:
            if last := warehouse.scalar(
                "SELECT max(as_of) FROM portfolio_ledger WHERE portfolio = $name AND as_of <= $day",
                name=name,
                day=as_of or date.max,
            ):
                all_solved &= _print_portfolio(portfolio_view(warehouse, settings, name, last))
    return all_solved


def print_portfolio_risk(warehouse: Warehouse, settings: Settings, as_of: date | None) -> None:
    """One line for each of the worst portfolios."""
    try:
        view = portfolios_view(warehouse, settings)
        if as_of and as_of < view.as_of:
            view = portfolios_view(warehouse, settings, as_of)
    except (NoForecastsError, NotFoundError):
        return
    rows = view.rows(PORTFOLIOS)
    show(_BRIEF, rows, "Portfolios, the worst first", MOST_PORTFOLIOS)
    for row in rows.head(MOST_PORTFOLIOS).iter_rows(named=True):
        if row["status"] != "ok" and row["reason"]:
            _say(f"{row['portfolio']}: {row['reason']}")
    sheet = view.rows(of_every_portfolio(history.ORDERS))
    new = sheet.filter(status="pending")["portfolio"].value_counts()
    for name, orders in sorted(new.rows())[:MOST_PORTFOLIOS]:
        _say(f"{name} has {plural(orders, 'new order')}: `idxrisk orders --portfolio {name}`")


def _print_portfolio(view: DayView) -> bool:
    today = view.rows(PORTFOLIOS).row(0, named=True)
    _print_value(view, today)
    is_solved = _print_rebalance(view)
    _show(view, risk.HORIZONS)
    _say(sentence(today["reason"]))
    for record in view.rows(history.BACKTEST).iter_rows(named=True):
        _say(
            f"The one-day {level(view.confidence)} VaR was breached on {record['breaches']} of the "
            f"last {plural(record['observations'], 'day')} ({record['expected']:.1f} expected)"
        )
    _show(view, risk.STRESS)
    _say(risk.stress_note(view))
    for table in (risk.MARGIN_CALL, risk.MARGIN, risk.LIMITS, _POSITIONS, risk.ACTIVE_RISK):
        _show(view, table)
    for reason in view.rows(risk.ACTIVE_RISK)["reason"]:
        _say(sentence(reason))
    _show(view, rates.DEBTS)
    _show(view, rates.RATES)
    _say(rates.rates_note(view))
    _show(view, risk.LIQUIDITY)
    if (
        view.rows(risk.LIQUIDITY)["sold_idr"].max() == 0
        and not view.rows(risk.POSITIONS).is_empty()
    ):
        _say(risk.UNSOLD)
    period = period_view(view, usual=Usual.ALL)
    if view.as_of > view.days[0]:
        _show(period, period_tables.PERFORMANCE, f"Since {day(view.days[0])}, after costs")
    for note in notes_of(period):
        _say(note)
    for rule, message in view.rows(risk.FINDINGS).select("rule", "message").iter_rows():
        if not rule.startswith("limit_"):
            _say(message)
    return is_solved


def _print_value(view: DayView, today: dict[str, Any]) -> None:
    simulated = " (SIMULATED DATA)" if view.settings.simulated else ""
    cash = today["cash_idr"]
    of_cash = f"of which {rupiah(cash)} is cash" if cash >= 0 else f"after {rupiah(-cash)} owed"
    results.print(
        f"\nPortfolio {view.subject}{simulated} at the close of {day(view.as_of)}: "
        f"{rupiah(today['value_idr'])}, {of_cash}",
        style="bold",
        soft_wrap=True,
    )
    if today["receivable_idr"]:
        _say(f"Dividends not yet paid: {rupiah(today['receivable_idr'])}")
    if today["leverage"] and (today["leverage"] > 1 or today["net_exposure"] < today["leverage"]):
        _say(f"Leverage {number(today['leverage'])}, net exposure {percent(today['net_exposure'])}")
    if today["outside_var_idr"]:
        share = f", {percent(today['outside_var'])} of the value" if today["outside_var"] else ""
        _say(f"Outside the VaR: {rupiah(today['outside_var_idr'])}{share}")


def _print_rebalance(view: DayView) -> bool:
    """A managed portfolio's last one, or a proposal of this day. Gives whether it found weights."""
    last = next(view.rows(history.REBALANCES).iter_rows(named=True), None)
    if last is None or not (is_managed(view) or last["as_of"] == view.as_of):
        return True
    if last["status"] == "infeasible":
        _say(f"Not rebalanced on {day(last['as_of'])}, so the holdings stay: {last['notes']}")
        return False
    chosen = view.rows(history.TARGETS)
    title = (
        f"Rebalance of {day(last['as_of'])}: {chosen.height} of {plural(last['stocks'], 'stock')}"
    )
    if last["tolerance"] is not None:
        title += f", at a risk tolerance of {number(last['tolerance'], 1)}"
    show(history.TARGETS, chosen, title)
    show(history.ORDERS, view.rows(history.ORDERS), "Orders")
    _say(sentence(last["notes"]))
    return True


def _show(view: DayView, table: Table, title: str | None = None) -> None:
    if (rows := view.rows(table)).height:
        show(table, rows, title, MOST_ROWS)


def _say(line: str | None) -> None:
    if line:
        results.print(f"{line.rstrip('.')}.", soft_wrap=True)
