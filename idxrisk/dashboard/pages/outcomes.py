"""Returns against the VaR that was forecast for them, for a stock or a portfolio."""

from datetime import date, timedelta
from typing import Any

import polars as pl

from riskreports.charts import ACCENT, BAD, MUTED, SERIES, Chart, bars, line, percent_axis, points


def time_axis(days: pl.Series) -> dict[str, Any]:
    """A long history opens on its last year, with buttons for the rest."""
    first: date = days[0]
    last: date = days[-1]
    if last - first < timedelta(550):
        return {"hoverformat": "%-d %b %Y"}
    year = {"count": 1, "step": "year", "stepmode": "backward", "label": "1 year"}
    return {
        "hoverformat": "%-d %b %Y",
        "range": [last - timedelta(365), last + timedelta(2)],
        "rangeselector": {"buttons": [year, {"step": "all", "label": "All"}]},
    }


def outcome_chart(history: pl.DataFrame) -> Chart | None:
    known = history.drop_nulls(["realized_date", "realized_return", "var"])
    if known.is_empty():
        return None
    # As ordinary changes in value, with the losses below zero.
    known = known.with_columns(
        pl.col("realized_return").exp() - 1, (-pl.col("var", "mvar")).exp() - 1
    )
    days, breaches = known["realized_date"], known.filter("breach")
    return Chart(
        "Daily returns against VaR and MVaR, with breaches marked by crosses",
        [
            bars("Return", days, known["realized_return"], MUTED),
            line("VaR", days, known["var"], ACCENT),
            line("MVaR", days, known["mvar"], SERIES[1], "dot"),
            points("Breach", breaches["realized_date"], breaches["realized_return"], BAD, "x", 9),
        ],
        {
            "xaxis": time_axis(days),
            "yaxis": percent_axis("Daily return"),
            "hovermode": "x unified",
            "hoverdistance": 2,
        },
        height=340,
    )
