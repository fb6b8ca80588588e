"""The committee's report: one portfolio over a period, as one HTML file or a workbook."""

from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from riskreports import (
    period_tables,
    portfolio_history_tables,
    portfolio_ledger_tables,
    portfolio_risk_tables,
)
from riskreports.documents import render_report, with_total, workbook_of, written_date
from riskreports.formats import with_local_separators
from riskreports.language import tr
from riskreports.period import PeriodView, Usual, period_view
from riskreports.period_story import story_of
from riskreports.portfolio_list import PORTFOLIOS
from riskreports.portfolio_view import portfolio_view
from riskreports.view import View

_YEAR_S_BACKTEST = replace(portfolio_history_tables.BACKTEST, title="Backtest of the last year")
_IS_RECONCILED = (
    "SELECT EXISTS (FROM portfolio_holdings WHERE portfolio = $subject AND as_of <= $as_of) "
    "AND EXISTS (FROM portfolio_trades WHERE portfolio = $subject AND as_of <= $as_of)"
)
TABLES = (
    *period_tables.TABLES,
    _YEAR_S_BACKTEST,
    portfolio_risk_tables.HORIZONS,
    portfolio_risk_tables.POSITIONS,
    portfolio_risk_tables.STRESS,
    portfolio_risk_tables.LIQUIDITY,
    portfolio_risk_tables.LIMITS,
    portfolio_risk_tables.MARGIN,
    portfolio_risk_tables.MARGIN_CALL,
    portfolio_ledger_tables.BREAKS,
)
"""Every table that the report has in either form."""


@dataclass(frozen=True)
class Sketch:
    """The lines of the returns so far, in a square from 0 to 1 whose top is `highest`."""

    lines: list[tuple[str, list[tuple[float, float]]]]
    lowest: float
    highest: float


def committee_view(
    whole: View,
    portfolio: str,
    first_day: date | None,
    last_day: date | None,
    confidence: Decimal | None = None,
) -> PeriodView:
    """Choose a period, by default the month to date. The view's day is the period's last."""
    newest = portfolio_view(whole.warehouse, whole.settings, portfolio)
    period = period_view(newest, first_day, last_day, Usual.MONTH)
    end = portfolio_view(whole.warehouse, whole.settings, portfolio, period.last_day, confidence)
    return period_view(end, period.asked_from, period.asked_to)


def committee_report_name(view: PeriodView) -> str:
    return f"{view.subject}-{view.first_day}-to-{view.last_day}"


def committee_html(view: PeriodView) -> str:
    """Write the report in the current language."""
    return render_report(
        "committee.html",
        view,
        story=story_of(view),
        with_total=with_total,
        is_reconciled=view.query(_IS_RECONCILED).item(),
        months=period_tables.shown_months(view),
        sketch=_sketch(view),
        today=view.rows(PORTFOLIOS).row(0, named=True),
        tables={table.name: table for table in TABLES},
        stand_ins=portfolio_risk_tables.stress_note(view),
    )


def committee_workbook(view: PeriodView) -> bytes:
    """Write the report as a workbook, in the current language."""
    story = story_of(view)
    facts = {
        tr("Portfolio"): view.subject,
        tr("From"): written_date(view.first_day),
        tr("To"): written_date(view.last_day),
        tr("Benchmark"): story.benchmark,
        tr("Confidence level"): with_local_separators(str(view.confidence)),
        tr("Note"): " ".join(story.notes) or None,
    }
    return workbook_of(view, facts, TABLES)


def _sketch(view: PeriodView) -> Sketch:
    growth = view.rows(period_tables.GROWTH)
    returns = [0.0, *growth["total_return"]]
    lowest, highest = min(returns), max(returns)
    days: list[date] = growth["as_of"].unique().sort().to_list()
    places = {day: place / len(days) for place, day in enumerate(days, start=1)}

    def height(total_return: float) -> float:
        return (highest - total_return) / (highest - lowest or 1)

    lines = [
        (
            str(name),
            [(0.0, height(0.0))]
            + [(places[day], height(value)) for day, value in rows["as_of", "total_return"].rows()],
        )
        for (name,), rows in growth.group_by("name", maintain_order=True)
    ]
    return Sketch(lines, lowest, highest)
