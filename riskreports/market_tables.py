"""The tables of one day in the market, which the overview and the daily report both show."""

from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from riskreports import cells, verdicts
from riskreports.portfolio_list import PORTFOLIOS
from riskreports.tables import Column, Filter, Table
from riskreports.view import DayView
from warehouse.connection import sql_file

RISES_SHOWN = 10
JUDGED_DAYS = 20
"""A stock that has not traded for longer is left out of the count of red lights."""

TICKER = Column("ticker", "Stock", page="/stocks/")
COMPANY = Column("name", "Company", cells.NAME)
VAR = Column("var", "VaR", cells.LOG_LOSS, "Value at risk for the next day.")
MVAR = Column("mvar", "MVaR", cells.LOG_LOSS, "VaR modified for skewness and kurtosis.")
ES = Column("es", "ES", cells.LOG_LOSS, "Expected shortfall: the mean loss beyond the VaR.")
TEN_DAY_VAR = Column(
    "ten_day_var", "Ten-day VaR", cells.LOG_LOSS, "Null for a model that has none."
)
FLAGS = Column("flags", "Take care", verdicts.FLAGS, "Reasons for care, comma-separated.")
SIGMA = Column("sigma", "Volatility", cells.PERCENT, "The next day's standard deviation.")
VERDICT = Column(
    "verdict", "Backtest", verdicts.RECORD, "holds, too_low, too_high, or unknown for too few days."
)
LIGHT = Column(
    "traffic_light",
    "Recent breaches",
    verdicts.TRAFFIC_LIGHT,
    "The Basel zone of the last 250 days.",
)
TRAPPED = (
    Column("trapped", "Cannot be sold", meaning="suspended, locked or floor. Null if it can be."),
    Column("trapped_since", "Since", cells.DAY),
)
_RETURN = Column("log_return", "Day's return", cells.LOG_RETURN, "With any known dividend.")
_BREACH = Column("breach", "Breach", verdicts.BREACH, "Whether the day's loss exceeded its VaR.")
_PREVIOUS = Column("previous_var", "Previous VaR", cells.LOG_LOSS, "The VaR forecast for the day.")
_CHANGE = Column(
    "var_change",
    "VaR change",
    cells.ROUND_CHANGE,
    "The change in VaR, as a share of the previous fall.",
)
_TRADED = Column(
    "traded_idr", "Traded a day", cells.SHORT_RUPIAH, "The mean over traded days of the last 30."
)
_CURRENT = pl.col("stale_days") == 0
_IS_THIN = pl.col("flags").str.contains("thin").fill_null(False)
_IS_RED = (pl.col("traffic_light") == "red") & (pl.col("stale_days") <= JUDGED_DAYS)
MODEL_AND_LEVEL = ("model", "confidence")


def hidden(*columns: Column) -> tuple[Column, ...]:
    return tuple(replace(column, shown=False) for column in columns)


def risk_source(view: DayView) -> str:
    """SQL for `latest_risk` as it stood on the view's day."""
    return "risk_on($as_of)" if view.is_past else "latest_risk"


def _stocks(view: DayView) -> pl.DataFrame:
    return view.query(sql_file(__file__, "sql/stocks").format(source=risk_source(view)))


def _breaches(view: DayView) -> pl.DataFrame:
    multiple = (1 - pl.col("log_return").exp()) / (1 - (-pl.col("previous_var")).exp())
    breached = view.rows(STOCKS).filter("breach").with_columns(times_var=multiple)
    return breached.sort("times_var", "ticker", descending=[True, False])


def _rises(view: DayView) -> pl.DataFrame:
    risen = view.rows(STOCKS).filter(pl.col("var_change") > 0, ~_IS_THIN)
    return risen.sort("var_change", "ticker", descending=[True, False]).head(RISES_SHOWN)


def _sectors(view: DayView) -> pl.DataFrame:
    current = view.rows(STOCKS).filter(_CURRENT)
    sectors = current.group_by("sector").agg(
        pl.median("var", "var_change"),
        stocks=pl.len(),
        breaches=pl.sum("breach"),
        traded_idr=pl.when(pl.count("traded_idr") > 0).then(pl.sum("traded_idr")),
    )
    return sectors.sort("var", "sector", descending=[True, False])


STOCKS = Table(
    "stocks",
    "Stocks",
    _stocks,
    (
        TICKER,
        COMPANY,
        Column("sector", "Sector", cells.NAME, shown=False),
        VAR,
        _CHANGE,
        ES,
        TEN_DAY_VAR,
        _RETURN,
        Column("close_idr", "Close", cells.RUPIAH),
        _TRADED,
        *hidden(LIGHT),
        FLAGS,
        *hidden(
            Column("as_of", "Forecast of", cells.DAY, "The last day on which the stock traded."),
            Column("stale_days", "Days old", cells.COUNT, "Trading days since then."),
            Column("status", "Status", meaning="ok, fallback or short_history."),
            MVAR,
            SIGMA,
            _PREVIOUS,
            _BREACH,
            *TRAPPED,
            Column("held", "Held", cells.YES_NO, "Whether any portfolio holds it."),
        ),
        VERDICT,
    ),
    filters=(
        Filter("active", "Actively traded", _CURRENT & ~_IS_THIN & pl.col("trapped").is_null()),
        Filter("held", "Held", pl.col("held")),
        Filter("trapped", "Cannot be sold", pl.col("trapped").is_not_null()),
        Filter("too_low", "VaR too low", pl.col("verdict") == "too_low"),
        Filter("red", "Many breaches", _IS_RED),
    ),
    chosen_by=MODEL_AND_LEVEL,
    leading=("ticker", "name", "var", "verdict", "flags"),
)
BREACHES = Table(
    "breaches",
    "Breaches",
    _breaches,
    (
        TICKER,
        COMPANY,
        _RETURN,
        replace(_PREVIOUS, label="Its VaR"),
        Column("times_var", "Loss / VaR", cells.MULTIPLE),
    ),
    "No stock lost more than its VaR on this day.",
    chosen_by=MODEL_AND_LEVEL,
)
BREACH_DAYS = Table(
    "breach_days",
    "Breaches by day",
    sql_file(__file__, "sql/breach_days"),
    (
        Column("date", "Day", cells.DAY),
        Column("stocks", "Stocks", cells.COUNT, "Those that traded and had a VaR below the limit."),
        Column("breaches", "Breaches", cells.COUNT),
        Column("expected", "Expected", cells.TENTHS),
        Column("traffic_light", "Verdict", verdicts.TRAFFIC_LIGHT, "The count's Basel zone."),
        Column("at_limit", "Left out", cells.COUNT, "Their VaR was at the limit.", shown=False),
    ),
    chosen_by=MODEL_AND_LEVEL,
)
RISES = Table(
    "rises",
    "Largest rises in risk",
    _rises,
    (TICKER, COMPANY, _PREVIOUS, VAR, _CHANGE),
    "No actively traded stock's VaR rose on this day.",
    chosen_by=MODEL_AND_LEVEL,
)
SECTORS = Table(
    "sectors",
    "Sectors",
    _sectors,
    (
        Column("sector", "Sector", cells.named({})),
        Column("stocks", "Stocks", cells.COUNT),
        _TRADED,
        Column("var", "Median VaR", cells.LOG_LOSS),
        Column("var_change", "Median change", cells.ROUND_CHANGE),
        Column("breaches", "Breaches", cells.COUNT),
    ),
    chosen_by=MODEL_AND_LEVEL,
)
COVERAGE = Table(
    "coverage",
    "Stocks with a forecast",
    "SELECT count(*) AS traded, count(*) FILTER (ticker IN (SELECT ticker FROM var_history WHERE "
    "as_of = $as_of AND model = $model)) AS forecast FROM returns WHERE date = $as_of",
    (
        Column("traded", "Stocks that traded", cells.COUNT),
        Column(
            "forecast", "With a forecast", cells.COUNT, "If fewer, this is not the whole market."
        ),
    ),
    chosen_by=("model",),
)
ALERTS = Table(
    "alerts",
    "Open alerts",
    sql_file(__file__, "sql/alerts"),
    (
        Column("severity", "Severity", verdicts.SEVERITY),
        Column("subject", "Subject", cells.named({})),
        Column("rule", "Alert", verdicts.ALERT_RULE),
        Column("message", "What happened", cells.STORED),
        Column("as_of", "Since", cells.DAY),
        Column("about", "About", meaning="portfolio, stock or system.", shown=False),
        Column("acknowledged_by", "Acknowledged by"),
        Column("acknowledged_at", "Acknowledged on", cells.MOMENT, shown=False),
        Column("note", "Note", cells.PROSE, "What they wrote."),
    ),
    "No alert is open.",
    filters=(
        Filter("critical", "Critical", pl.col("severity") == "critical"),
        Filter(
            "portfolios",
            "Portfolios",
            (pl.col("about") == "portfolio") | (pl.col("subject") == "portfolios"),
        ),
        Filter("stocks", "Stocks", pl.col("about") == "stock"),
        Filter("unseen", "Not acknowledged", pl.col("acknowledged_at").is_null()),
    ),
)
TABLES = (ALERTS, PORTFOLIOS, BREACHES, BREACH_DAYS, RISES, SECTORS, STOCKS)


@dataclass(frozen=True)
class Headlines:
    """The few figures that say whether the day needs attention.

    `outcome` is the day's row of BREACH_DAYS, and None on the first day of forecasts.
    A day that was backfilled `is_watched` by no run, so its lack of alerts says nothing.
    """

    is_watched: bool
    alerts: int
    critical_alerts: int
    traded_stocks: int
    forecast_stocks: int
    outcome: dict[str, Any] | None
    stocks: int
    median_var: float | None
    median_var_change: float | None
    judged: int
    not_holding: int


def headlines(view: DayView) -> Headlines:
    alerts = view.rows(ALERTS)
    traded, forecast = view.rows(COVERAGE).row(0)
    outcomes = view.rows(BREACH_DAYS).filter(date=view.as_of).to_dicts()
    current = view.rows(STOCKS).filter(_CURRENT)
    lights = view.rows(STOCKS).filter(pl.col("stale_days") <= JUDGED_DAYS)["traffic_light"]
    median_var, median_change = current.select(pl.median("var", "var_change")).row(0)
    return Headlines(
        is_watched=view.query("FROM internal.alert_start WHERE as_of <= $as_of").height > 0,
        alerts=alerts.height,
        critical_alerts=alerts.filter(severity="critical").height,
        traded_stocks=traded,
        forecast_stocks=forecast,
        outcome=outcomes[0] if outcomes else None,
        stocks=current.height,
        median_var=median_var,
        median_var_change=median_change,
        judged=lights.count(),
        not_holding=int((lights == "red").sum()),
    )
