"""`/bonds` lists the bonds beside the yield curve, and `/bonds/FR0100` shows one of them."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from idxrisk.dashboard.pages.outcomes import time_axis
from idxrisk.dashboard.pages.page import Choice, Page
from idxrisk.dashboard.site import Site
from riskmath.bonds.curve import Curve, carried_yields
from riskmath.bonds.pricing import Bond
from riskmath.bonds.yield_risk import BondHistory
from riskreports import cells, formats
from riskreports.charts import SERIES, Chart, axis, line, percent_axis, points
from riskreports.tables import Column, Table
from riskreports.view import NotFoundError, View
from schemas.bond_codes import GOVERNMENT


@dataclass(frozen=True, kw_only=True)
class BondView(View):
    """`subject` is the bond's code."""

    subject: str


@dataclass(frozen=True)
class BondChoice(Choice):
    ticker: str

    def view(self, whole: View) -> BondView:
        code = self.ticker.upper()
        view = BondView(warehouse=whole.warehouse, settings=whole.settings, subject=code)
        if view.rows(TERMS).is_empty() and view.rows(HOLDERS).is_empty():
            raise NotFoundError(
                f"There is no bond {code}; load its terms or prices with `idxrisk ingest PATH`."
            )
        return view


def _bond(view: BondView) -> Bond | None:
    terms = view.rows(TERMS).drop_nulls("maturity")
    return Bond.of(terms.row(0, named=True)) if terms.height else None


def _history(view: BondView) -> pl.DataFrame:
    """Return the bond's figures, newest first, on each day with a price or a later curve."""
    quotes = view.query(
        "SELECT date, price, yield AS published_yield FROM bond_prices "
        "WHERE ticker = $subject ORDER BY date"
    ).with_columns(origin=pl.lit("published"))
    if (bond := _bond(view)) is None or quotes.is_empty():
        unknown = dict.fromkeys(("accrued", "duration"), pl.lit(None, pl.Float64))
        return quotes.with_columns(**unknown, **{"yield": "published_yield"}).reverse()
    dates, prices, yields = (quotes[name].to_numpy() for name in quotes.columns[:3])
    own = BondHistory.from_quotes(bond, dates, prices / 100, yields)
    curve = Curve.from_points(
        *(each.to_numpy() for each in view.query("SELECT date, tenor, yield FROM yield_curve"))
    )
    days = np.union1d(dates, curve.dates[(curve.dates > dates[0]) & (curve.dates < bond.maturity)])
    yields = carried_yields(bond, curve, own.dates, own.yields, days)
    figures = {
        "date": days,
        "yield": yields,
        "worked_out": 100 * bond.clean_price(days, yields),
        "accrued": 100 * bond.accrued(days),
        "duration": bond.modified_duration(days, yields),
    }
    return (
        pl.DataFrame(figures, nan_to_null=True)
        .join(quotes, "date", "left")
        .with_columns(pl.coalesce("price", "worked_out"), pl.col("origin").fill_null("curve"))
        .sort("date", descending=True)
    )


def _payments(view: BondView) -> pl.DataFrame:
    schema = {"date": pl.Date, "coupon": pl.Float64, "repayment": pl.Float64}
    if (bond := _bond(view)) is None:
        return pl.DataFrame(schema=schema)
    newest = view.query(
        "SELECT max(date) FROM (SELECT date FROM bond_prices UNION ALL SELECT date FROM prices)"
    ).item()
    dates = bond.coupon_dates(np.datetime64(newest or date.today()))
    coupons = np.full(len(dates), 100 * bond.payment)
    return pl.DataFrame([dates, coupons, 100.0 * (dates == bond.maturity)], schema, orient="col")


_RATE = cells.Kind(lambda rate: formats.percent(rate, 3), float, "num", cells.PERCENT.unit)
_OF_PAR = cells.Kind(lambda price: formats.number(price, 4), float, "num", "In percent of par.")
_DAY = Column("date", "Day", cells.DAY)
_PRICE = Column("price", "Clean price", _OF_PAR)
_TERMS = (
    Column("ticker", "Series", page="/bonds/"),
    Column("issuer", "Issuer"),
    Column("coupon", "Coupon", _RATE),
    Column("maturity", "Maturity", cells.DAY),
    Column("payments_a_year", "Coupons a year", cells.COUNT),
    Column("estimated", "Estimated", cells.YES_NO, "No file states the maturity.", shown=False),
)
BONDS = Table(
    "bonds",
    "Bonds",
    "SELECT DISTINCT ON (maturity, ticker) * FROM bonds LEFT JOIN bond_prices USING (ticker) "
    "ORDER BY maturity DESC NULLS LAST, ticker, date DESC",
    (*_TERMS, Column("date", "Last price", cells.DAY), _PRICE, Column("yield", "Yield", _RATE)),
    "No bond is loaded. Pass their terms and prices to `idxrisk ingest`.",
)
CURVE = Table(
    "curve",
    "Yield curve",
    "FROM yield_curve WHERE date = (SELECT max(date) FROM yield_curve) ORDER BY tenor",
    (_DAY, Column("tenor", "Years", cells.TENTHS), Column("yield", "Yield", _RATE)),
)
TERMS = Table("terms", "Terms", "FROM bonds WHERE ticker = $subject", _TERMS)
HISTORY = Table(
    "history",
    "Prices",
    _history,
    (
        _DAY,
        _PRICE,
        Column("accrued", "Accrued interest", _OF_PAR),
        Column("yield", "Yield", _RATE, "The yield that gives the price under the bond's terms."),
        Column("published_yield", "Published yield", _RATE),
        Column("duration", "Duration", cells.NUMBER, "The modified duration, in years."),
        Column(
            "origin",
            "Price from",
            cells.badges({"published": ("good", "Published"), "curve": ("warn", "The curve")}),
            "On a day without a price, the last yield moves with the curve.",
        ),
    ),
    "No price of this bond is loaded. Holders value it from their own prices.",
)
PAYMENTS = Table(
    "payments",
    "Payments to come",
    _payments,
    (_DAY, Column("coupon", "Coupon", _OF_PAR), Column("repayment", "Repayment", _OF_PAR)),
    "No payment is known to come.",
)
HOLDERS = Table(
    "holders",
    "Holders",
    "FROM portfolio_positions WHERE ticker = $subject AND kind = 'bond' "
    "AND as_of = (SELECT max(as_of) FROM portfolio_positions) ORDER BY value_idr DESC, portfolio",
    (
        Column("portfolio", "Portfolio", page="/portfolios/"),
        Column("as_of", "Close of", cells.DAY),
        Column("shares", "Par value", cells.RUPIAH),
        Column("value_idr", "Value", cells.RUPIAH, "With accrued interest."),
        Column("weight", "Weight", cells.PERCENT),
    ),
    "No portfolio holds this bond.",
)


def _curve_chart(view: View) -> Chart | None:
    if (curve := view.rows(CURVE)).is_empty():
        return None
    priced = view.rows(BONDS).filter(date=curve["date"][0]).drop_nulls("maturity")
    years = (priced["maturity"] - priced["date"]).dt.total_days() / 365
    return Chart(
        "The newest yield curve, with the yield of each bond that has a price on that day",
        [
            line("Curve", curve["tenor"], curve["yield"]),
            points("Bonds", years, priced["yield"], SERIES[1], text=priced["ticker"]),
        ],
        {"xaxis": axis("Years to maturity"), "yaxis": percent_axis("Yield")},
    )


def _history_chart(view: BondView, name: str, y_axis: dict[str, Any]) -> Chart | None:
    if (rows := view.rows(HISTORY).drop_nulls(name).reverse()).is_empty():
        return None
    published = rows.select(pl.when(origin="published").then(name)).to_series()
    traces = [line("Published", rows["date"], published)]
    if published.has_nulls():
        traces.insert(0, line("Moved with the curve", rows["date"], rows[name], SERIES[1], "dot"))
    layout = {"xaxis": time_axis(rows["date"]), "yaxis": y_axis, "hovermode": "x unified"}
    return Chart(f"The bond's {name} over time", traces, layout, height=250)


def _context(view: BondView, _: Site) -> dict[str, object]:
    terms, newest = (next(view.rows(t).iter_rows(named=True), {}) for t in (TERMS, HISTORY))
    return {
        "terms": terms,
        "newest": newest,
        "is_government": terms.get("issuer") == GOVERNMENT,
        "price_chart": _history_chart(view, "price", axis("Percent of par")),
        "yield_chart": _history_chart(view, "yield", percent_axis("Yield")),
    }


LIST_PAGE = Page(
    "bonds",
    "/bonds",
    "All bonds, and the newest yield curve",
    Choice,
    (BONDS, CURVE),
    lambda view, _: {"curve_chart": _curve_chart(view)},
)
PAGE = Page(
    "bond", "/bonds/{ticker}", "One bond", BondChoice, (TERMS, HISTORY, PAYMENTS, HOLDERS), _context
)
