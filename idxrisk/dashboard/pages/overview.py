"""`/`: what needs attention on one day."""

from dataclasses import dataclass
from urllib.parse import quote, urlencode

import polars as pl

from idxrisk.dashboard.pages.page import AsOf, Choice, Confidence, ModelName, Page
from idxrisk.dashboard.site import Site
from tasks.reports import formats, market
from tasks.reports.charts import BAD, INK, MUTED, Chart, axis, bars, line
from tasks.reports.view import DayView, View, market_view

MAPPED_STOCKS = 150


@dataclass(frozen=True)
class MarketChoice(Choice):
    as_of: AsOf = None
    confidence: Confidence = None
    model: ModelName = None

    def view(self, whole: View) -> DayView:
        return market_view(whole.warehouse, whole.settings, self.as_of, self.confidence, self.model)


def breach_chart(view: DayView) -> Chart:
    days = view.rows(market.BREACH_DAYS)
    earlier, today = days.filter(pl.col("date") < view.as_of), days.filter(date=view.as_of)
    return Chart(
        "The number of stocks that lost more than their VaR on each recent day",
        [
            bars("Breaches", earlier["date"], earlier["breaches"], MUTED),
            bars("This day", today["date"], today["breaches"], BAD),
            line("Expected", days["date"], days["expected"], INK, "dot", yhoverformat=".1f"),
        ],
        {
            "yaxis": axis("Stocks", rangemode="tozero"),
            "xaxis": {"rangebreaks": [{"bounds": ["sat", "mon"]}], "tickformat": "%-d %b"},
            "barmode": "overlay",
            "hovermode": "x unified",
        },
        height=170,
    )


def sector_map(view: DayView) -> Chart | None:
    stocks = view.rows(market.STOCKS).filter(stale_days=0).head(MAPPED_STOCKS)
    if stocks.is_empty():
        return None
    sectors = stocks["sector"].unique().sort().to_list()
    blank = [""] * len(sectors)
    size = pl.col("traded_idr").fill_null(pl.min("traded_idr")).fill_null(1).clip(1).sqrt()
    query = urlencode({"as_of": view.as_of, "confidence": view.confidence, "model": view.model})
    details = [
        [
            f"/stocks/{quote(stock['ticker'], safe='')}?{query}",
            stock["name"] or "",
            formats.percent(stock["var"], 1),
            formats.change(stock["log_return"]),
        ]
        for stock in stocks.iter_rows(named=True)
    ]
    low, high = stocks["var"].quantile(0.05), stocks["var"].quantile(0.95)
    hover = (
        "<b>%{label}</b> %{customdata[1]}<br>VaR %{customdata[2]}<br>Day's return %{customdata[3]}"
    )
    tiles = {
        "type": "treemap",
        "meta": "links",
        "ids": [*(f"sector {name}" for name in sectors), *stocks["ticker"]],
        "labels": [*sectors, *stocks["ticker"]],
        "parents": [*blank, *(f"sector {name}" for name in stocks["sector"])],
        "values": [*(0 for _ in sectors), *stocks.select(size.round()).to_series()],
        "customdata": [*([""] * 4 for _ in sectors), *details],
        "texttemplate": "<b>%{label}</b><br>%{customdata[2]}",
        "hovertemplate": [
            *("%{label}<extra></extra>" for _ in sectors),
            *(f"{hover}<extra></extra>" for _ in details),
        ],
        "textposition": "middle center",
        "textfont": {"color": INK, "size": 12},
        "root": {"color": "var(--surface)"},
        "tiling": {"pad": 2},
        "pathbar": {"visible": False},
        "marker": {
            "colors": [*("var(--sunken)" for _ in sectors), *stocks["var"].round(5)],
            "colorscale": [
                [0, "var(--heat-low)"],
                [0.55, "var(--heat-mid)"],
                [1, "var(--heat-high)"],
            ],
            "cmin": low,
            "cmax": high,
            "line": {"width": 1, "color": "var(--surface)"},
            "pad": {"t": 22, "l": 2, "r": 2, "b": 2},
            "cornerradius": 4,
            "showscale": True,
            "colorbar": {
                "title": {"text": "VaR"},
                "tickformat": ".1~%",
                "thickness": 8,
                "outlinewidth": 0,
                "xpad": 0,
                "x": 1.005,
            },
        },
    }
    layout = {"margin": {"l": 0, "r": 0, "t": 0, "b": 0}}
    return Chart("Stocks by sector, coloured by VaR", [tiles], layout, height=420)


def _context(view: DayView, _: Site) -> dict[str, object]:
    return {
        "headlines": market.headlines(view),
        "breach_chart": breach_chart(view),
        "sector_map": sector_map(view),
        "mapped_stocks": MAPPED_STOCKS,
    }


PAGE = Page("overview", "/", "One day in the market", MarketChoice, market.TABLES, _context)
