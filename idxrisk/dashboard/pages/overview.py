"""`/`: what needs attention on one day."""

from dataclasses import dataclass

import polars as pl

from idxrisk.dashboard.pages.page import AsOf, Choice, Confidence, ModelName, Page
from idxrisk.dashboard.pages.sector_map import MAPPED_STOCKS, sector_map
from idxrisk.dashboard.site import Site
from riskreports import market_tables
from riskreports.charts import BAD, INK, MUTED, Chart, axis, bars, line
from riskreports.portfolio_list import PORTFOLIOS, attention_counts
from riskreports.view import DayView, View, market_view

WORST_SHOWN, LARGEST_SHOWN = 3, 2


@dataclass(frozen=True)
class MarketChoice(Choice):
    as_of: AsOf = None
    confidence: Confidence = None
    model: ModelName = None

    def view(self, whole: View) -> DayView:
        return market_view(whole.warehouse, whole.settings, self.as_of, self.confidence, self.model)


def breach_chart(view: DayView) -> Chart:
    days = view.rows(market_tables.BREACH_DAYS).with_columns(
        label=pl.col("date").dt.strftime("%-d %b")
    )
    earlier, today = days.filter(pl.col("date") < view.as_of), days.filter(date=view.as_of)
    top = 1.05 * max([4, *days["breaches"], *days["expected"]])
    return Chart(
        "The number of stocks that lost more than their VaR on each recent day",
        [
            bars("Breaches", earlier["label"], earlier["breaches"], MUTED),
            bars("This day", today["label"], today["breaches"], BAD),
            line("Expected", days["label"], days["expected"], INK, "dot", yhoverformat=".1f"),
        ],
        {
            "yaxis": axis("Stocks", range=[0, top], nticks=4, tickformat="d"),
            "xaxis": {"type": "category", "nticks": 6, "tickangle": 0},
            "barmode": "overlay",
            "hovermode": "x unified",
        },
        height=200,
    )


def _worst_and_largest(portfolios: pl.DataFrame) -> pl.DataFrame:
    """Many small accounts in trouble must not hide the portfolios that hold the money."""
    worst, rest = portfolios.head(WORST_SHOWN), portfolios.slice(WORST_SHOWN)
    largest = rest.sort("value_idr", descending=True, maintain_order=True).head(LARGEST_SHOWN)
    return pl.concat([worst, largest])


def _context(view: DayView, _: Site) -> dict[str, object]:
    return {
        "headlines": market_tables.headlines(view),
        "portfolios": _worst_and_largest(view.rows(PORTFOLIOS)).to_dicts(),
        "counts": attention_counts(view.rows(PORTFOLIOS)),
        "breach_chart": breach_chart(view),
        "sector_map": sector_map(view),
        "mapped_stocks": MAPPED_STOCKS,
    }


_TABLES = (*market_tables.TABLES, market_tables.COVERAGE)
PAGE = Page("overview", "/", "One day in the market", MarketChoice, _TABLES, _context, "stocks")
