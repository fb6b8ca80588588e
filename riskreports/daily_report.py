"""The day's risk report, as one HTML file or a workbook.

The HTML has no script: it stays small enough to keep for every day, and mail filters pass it.
"""

import os
from datetime import date
from importlib.metadata import version
from itertools import dropwhile
from pathlib import Path

import polars as pl

from riskreports import market_tables, portfolio_history_tables, portfolio_risk_tables
from riskreports.export import to_workbook
from riskreports.portfolio_list import PORTFOLIOS, of_every_portfolio
from riskreports.portfolio_view import portfolio_view
from riskreports.rendering import TEMPLATES, render_document
from riskreports.view import DayView, NoForecastsError, market_view
from schemas.calendar import jakarta_now
from schemas.home import Home
from schemas.settings import load_settings
from warehouse.health import read_health
from warehouse.reader import open_snapshot

MOST_DAYS_CAUGHT_UP = 30
MOST_PORTFOLIOS_IN_FULL = 5
_PRINTED_STOCKS = market_tables.STOCKS.showing(
    "ticker", "name", "close_idr", "log_return", "var", "es", "traffic_light", "flags"
)
_OF_EVERY_PORTFOLIO = (
    portfolio_risk_tables.POSITIONS,
    portfolio_risk_tables.STRESS,
    portfolio_history_tables.ORDERS,
    portfolio_risk_tables.LIMITS,
)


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
    return render_document(
        TEMPLATES / "daily.html",
        simulated=view.settings.simulated,
        view=view,
        health=read_health(view.warehouse, view.settings),
        headlines=market_tables.headlines(view),
        market=market_tables,
        stocks=_PRINTED_STOCKS,
        risk=portfolio_risk_tables,
        orders=portfolio_history_tables.ORDERS,
        portfolios=_worst_portfolios(view),
        version=version("idxrisk"),
        made_at=jakarta_now(),
    )


def report_workbook(view: DayView) -> bytes:
    """A sheet a table, with the columns of the API, after one that says what they are."""
    sheets = {"about": _about(view)} | {
        table.name: view.rows(table) for table in market_tables.TABLES
    }
    for table in _OF_EVERY_PORTFOLIO if view.rows(PORTFOLIOS).height else ():
        sheets[table.name] = view.rows(of_every_portfolio(table))
    return to_workbook(sheets)


def _worst_portfolios(view: DayView) -> list[DayView]:
    worst = view.rows(PORTFOLIOS).head(MOST_PORTFOLIOS_IN_FULL)
    return [
        portfolio_view(view.warehouse, view.settings, name, day)
        for name, day in worst.select("portfolio", "as_of").rows()
    ]


def _about(view: DayView) -> pl.DataFrame:
    health = read_health(view.warehouse, view.settings)
    facts = {
        "Data": "SIMULATED: do not trade on it" if view.settings.simulated else None,
        "Forecasts made at the close of": str(view.as_of),
        "Out of date": None if view.is_past else health.staleness,
        "Failed run": None if view.is_past else health.failure,
        "Model": view.model,
        "Confidence level for stocks": str(view.confidence),
        "Units": "Returns and risk are one-day log returns, as fractions; _idr is in rupiah",
        "Made by": f"idxrisk {version('idxrisk')} on {jakarta_now():%Y-%m-%d %H:%M} WIB",
    }
    return pl.DataFrame({"item": list(facts), "value": list(facts.values())}).drop_nulls()
