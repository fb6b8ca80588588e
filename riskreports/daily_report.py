"""The day's risk report, as one HTML file or a workbook.

The HTML has no script: it stays small enough to keep for every day, and mail filters pass it.
"""

import os
from datetime import date
from itertools import dropwhile
from pathlib import Path

import polars as pl

from riskreports import (
    book_totals,
    market_tables,
    portfolio_history_tables,
    portfolio_ledger_tables,
    portfolio_rate_tables,
    portfolio_risk_tables,
)
from riskreports.documents import render_report, workbook_of, written_date
from riskreports.formats import with_local_separators
from riskreports.language import tr
from riskreports.portfolio_list import PORTFOLIOS, of_every_portfolio
from riskreports.portfolio_view import portfolio_view
from riskreports.stored_texts import retold
from riskreports.view import DayView, NoForecastsError, market_view
from schemas.home import Home
from schemas.settings import load_settings
from warehouse.health import read_health
from warehouse.reader import open_snapshot

MOST_DAYS_CAUGHT_UP = 30
MOST_PORTFOLIOS_IN_FULL = 5
LARGE_SHARE = 0.05
"""A portfolio with this share of all the money is shown in full before any other."""
_PRINTED_STOCKS = market_tables.STOCKS.showing(
    "ticker", "name", "close_idr", "log_return", "var", "es", "traffic_light", "flags"
)
_OF_EVERY_PORTFOLIO = (
    portfolio_risk_tables.POSITIONS,
    portfolio_risk_tables.STRESS,
    portfolio_history_tables.ORDERS,
    portfolio_risk_tables.LIMITS,
    book_totals.PERFORMANCE,
    portfolio_risk_tables.LIQUIDITY,
    portfolio_rate_tables.RATES,
    portfolio_risk_tables.MARGIN,
    portfolio_risk_tables.MARGIN_CALL,
    portfolio_ledger_tables.BREAKS,
)
TABLES = (*market_tables.TABLES, *_OF_EVERY_PORTFOLIO, book_totals.LARGEST, book_totals.IN_TROUBLE)
"""Every table that the report has in either form."""


def keep_daily_report(home: Home) -> Path | None:
    """Keep the newest day's report in the home, and those of days missed since the last one kept.

    Gives the newest's path, or None where there are no forecasts.
    """
    settings = load_settings(home)
    with open_snapshot(home) as warehouse:
        try:
            newest = market_view(warehouse, settings)
        except NoForecastsError:
            return None
        recent = newest.days[-MOST_DAYS_CAUGHT_UP - 1 : -1]
        for day in dropwhile(lambda day: not _kept_path(home, day).exists(), recent):
            if not _kept_path(home, day).exists():
                _keep(home, market_view(warehouse, settings, day))
        return _keep(home, newest)


def report_name(as_of: date) -> str:
    return f"risk-{as_of}"


def _kept_path(home: Home, as_of: date) -> Path:
    return home.reports / f"{report_name(as_of)}.html"


def _keep(home: Home, view: DayView) -> Path:
    home.reports.mkdir(exist_ok=True)
    path = _kept_path(home, view.as_of)
    draft = path.with_suffix(f".{os.getpid()}")  # two runs may end together
    try:
        draft.write_text(report_html(view), encoding="utf-8")
        return draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def report_html(view: DayView) -> str:
    """Write the report in the current language."""
    return render_report(
        "daily.html",
        view,
        health=read_health(view.warehouse, view.settings),
        headlines=market_tables.headlines(view),
        market=market_tables,
        stocks=_PRINTED_STOCKS,
        totals=book_totals,
        total=book_totals.total_of(view),
        risk=portfolio_risk_tables,
        orders=portfolio_history_tables.ORDERS,
        portfolios=_portfolios_in_full(view),
    )


def report_workbook(view: DayView) -> bytes:
    """Write the report as a workbook, in the current language."""
    health = read_health(view.warehouse, view.settings)
    facts = {
        tr("Forecasts made at the close of"): written_date(view.as_of),
        tr("Out of date"): None if view.is_past else health.staleness and retold(health.staleness),
        tr("Failed run"): None if view.is_past else health.failure and retold(health.failure),
        tr("Model"): view.model,
        tr("Confidence level for stocks"): with_local_separators(str(view.confidence)),
    }
    tables = list(market_tables.TABLES)
    if view.rows(PORTFOLIOS).height:
        tables += map(of_every_portfolio, _OF_EVERY_PORTFOLIO)
    return workbook_of(view, facts, tables)


def _portfolios_in_full(view: DayView) -> list[DayView]:
    """Choose the portfolios that hold much of the money or have own settings, then the worst."""
    matters = (pl.col("share") >= LARGE_SHARE) | book_totals.has_own_settings(view)
    largest = view.rows(book_totals.LARGEST).filter(matters)
    chosen = pl.concat(
        rows.select("portfolio", "as_of") for rows in (largest, view.rows(PORTFOLIOS))
    )
    return [
        portfolio_view(view.warehouse, view.settings, name, day)
        for name, day in chosen.unique(maintain_order=True).head(MOST_PORTFOLIOS_IN_FULL).rows()
    ]
