"""The charts of a portfolio's page."""

import polars as pl

from idxrisk.dashboard.pages.outcomes import outcome_chart
from riskreports import portfolio_history_tables as tables
from riskreports.charts import ACCENT, SERIES, Chart, line, percent_axis, points
from riskreports.view import DayView


def record_chart(view: DayView) -> Chart | None:
    return outcome_chart(view.rows(tables.HISTORY).filter(pl.col("status") != "pro_forma"))


def weights_chart(view: DayView) -> Chart | None:
    """A row a stock, shaded by weight: unlike stacked bands, it stays legible for many stocks."""
    weights = view.rows(tables.WEIGHTS)
    if weights.is_empty():
        return None
    largest = weights.group_by("ticker").agg(pl.sum("weight")).top_k(20, by=["weight", "ticker"])
    order = largest.sort("weight", "ticker")["ticker"].to_list()
    by_day = weights.pivot("ticker", index="as_of", values="weight")
    grid = {
        "type": "heatmap",
        "x": by_day["as_of"],
        "y": order,
        "z": [by_day[ticker].round(4) for ticker in order],
        "zmin": 0,
        "ygap": 2,
        "colorscale": [[0, "var(--shade)"], [1, ACCENT]],
        "colorbar": {"tickformat": ".1~%", "thickness": 8, "outlinewidth": 0},
        "hoverongaps": False,
        "hovertemplate": "%{y}, %{x|%-d %b %Y}: %{z:.1%}<extra></extra>",
    }
    layout = {"yaxis": {"type": "category", "showgrid": False, "dtick": 1}}
    return Chart("The weight of each of the largest holdings by day", [grid], layout, height=340)


def frontier_chart(view: DayView) -> Chart | None:
    frontier = view.rows(tables.FRONTIER)
    if frontier.is_empty():
        return None
    chosen = frontier.filter("chosen")
    return Chart(
        "The efficient frontier of mean return against VaR, with the chosen point",
        [
            line("Frontier", frontier["var"], frontier["mean"]),
            points("Chosen", chosen["var"], chosen["mean"], SERIES[1], "diamond", 12),
        ],
        {
            "xaxis": percent_axis("Normal VaR a day"),
            "yaxis": percent_axis("Mean return a day", tickformat=".3~%", hoverformat=".3%"),
        },
        height=340,
    )
