"""`/stocks/BBCA`: one stock's risk, and how far its forecasts can be trusted."""

import math
from dataclasses import dataclass
from datetime import date
from urllib.parse import quote

import polars as pl
from markupsafe import Markup

from idxrisk.dashboard.pages import stock_facts
from idxrisk.dashboard.pages import stock_tables as tables
from idxrisk.dashboard.pages.equations import equations
from idxrisk.dashboard.pages.holders import HOLDERS
from idxrisk.dashboard.pages.outcomes import outcome_chart, time_axis
from idxrisk.dashboard.pages.page import AsOf, Choice, Confidence, ElsewhereError, ModelName, Page
from idxrisk.dashboard.site import Site
from riskreports.charts import ACCENT, INK, SERIES, Chart, axis, line, percent_axis
from riskreports.formats import plural
from riskreports.verdicts import flag_meaning
from riskreports.view import DayView, NotFoundError, View, market_view
from warehouse.connection import sql_file

_NOT_YET = (
    "{ticker} had no forecast by {day}. If it traded then, "
    "`idxrisk backfill --tickers {ticker}` makes them."
)


@dataclass(frozen=True)
class StockChoice(Choice):
    ticker: str
    as_of: AsOf = None
    confidence: Confidence = None
    model: ModelName = None

    def view(self, whole: View) -> DayView:
        ticker = self.ticker.upper().removesuffix(".JK") or self.ticker
        ticker = stock_facts.newest_ticker(whole, ticker)
        first = whole.query(
            "SELECT min(as_of) FROM var_history SEMI JOIN latest_risk USING (ticker, model) "
            "WHERE ticker = $ticker",
            ticker=ticker,
        ).item()
        if first is None or first > (self.as_of or first):
            self._explain(whole, ticker, first)
        view = market_view(
            whole.warehouse, whole.settings, self.as_of, self.confidence, self.model, ticker
        )
        if view.rows(tables.RISK).is_empty():
            raise NotFoundError(_NOT_YET.format(ticker=ticker, day=view.as_of))
        return view

    def _explain(self, whole: View, ticker: str, first: date | None) -> None:
        """Say why there is no forecast, and lead to the page that a bond or a holding has."""
        known = whole.query(
            sql_file(__file__, "sql/without_forecast"),
            ticker=ticker,
            given=self.ticker,
            day=self.as_of,
        )
        is_bond, held_as, prices = known.row(0)
        message = f"There is no forecast for {ticker}."
        if first:
            message = _NOT_YET.format(ticker=ticker, day=self.as_of)
        elif prices:
            message += (
                f" It has {plural(prices, 'day')} of prices. The next `idxrisk run` makes a "
                "forecast, if it has traded on two of them."
            )
        if is_bond or held_as:
            path = f"/bonds/{ticker}" if is_bond else f"/holders/{held_as}"
            raise ElsewhereError(f"{message} See /api{path}.", quote(path))
        if first or prices:
            raise NotFoundError(message)


@dataclass(frozen=True)
class Fit:
    model: str
    specification: str
    equations: list[Markup]
    estimates: dict[str, float]


def _fits(view: DayView) -> list[Fit]:
    fits = []
    for (model, specification), rows in (
        view.rows(tables.FITS).partition_by("model", "specification", as_dict=True).items()
    ):
        estimates = dict(rows.select("parameter", "estimate").fill_nan(None).drop_nulls().rows())
        written = equations(specification, estimates, float(view.confidence))
        fits.append(Fit(model, specification, written, estimates))
    return sorted(fits, key=lambda fit: (fit.model != view.model, fit.model))


def _volatility_chart(view: DayView) -> Chart:
    own = view.rows(tables.HISTORY).filter(model=view.model)
    return Chart(
        "The forecast daily volatility over time",
        [line("Volatility", own["as_of"], own["sigma"])],
        {
            "xaxis": time_axis(own["as_of"]),
            "yaxis": percent_axis("Standard deviation a day", rangemode="tozero"),
            "hovermode": "x unified",
            "showlegend": True,
        },
        height=250,
    )


def _qps_chart(view: DayView) -> Chart | None:
    scores = view.rows(tables.QPS)
    if scores.is_empty():
        return None
    # A score over a few days swings so widely that it would flatten the rest.
    settled = scores.filter(pl.col("observations") >= min(50, scores["observations"][-1] // 2))
    var, mvar = settled.filter(measure="var"), settled.filter(measure="mvar")
    return Chart(
        "The quadratic probability score of the last 250 days, beside that of a correct model",
        [
            line("VaR", var["as_of"], var["qps"], ACCENT),
            line("MVaR", mvar["as_of"], mvar["qps"], SERIES[1], "dot"),
            line("A correct model", var["as_of"], var["qps_correct"], INK, "dash"),
        ],
        {
            "xaxis": time_axis(var["as_of"]),
            "yaxis": axis("QPS", rangemode="tozero", hoverformat=".4f"),
            "hovermode": "x unified",
        },
        height=250,
    )


def _context(view: DayView, _: Site) -> dict[str, object]:
    risk = view.rows(tables.RISK).row(0, named=True)
    flags = risk["flags"].split(",") if risk["flags"] else []
    said = ("suspended", "locked", "at_limit") if risk["trapped"] else ()
    return {
        "risk": risk,
        "loss_on_100m": -100e6 * math.expm1(-risk["var"]),
        "flags": [flag_meaning(flag) for flag in flags if flag not in said],
        "fact_notices": stock_facts.notices(view),
        "dividends_note": stock_facts.dividends_note(view),
        "outcome_chart": outcome_chart(view.rows(tables.HISTORY).filter(model=view.model)),
        "volatility_chart": _volatility_chart(view),
        "qps_chart": _qps_chart(view),
        "fits": _fits(view),
    }


_TABLES = (*tables.TABLES, stock_facts.FACTS, stock_facts.DIVIDENDS, HOLDERS)
PAGE = Page("stock", "/stocks/{ticker}", "One stock", StockChoice, _TABLES, _context)
