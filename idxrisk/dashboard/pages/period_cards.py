"""The cards of a portfolio's page that are about the chosen period."""

from typing import Any

from idxrisk.dashboard.pages.card import Card
from riskreports import period_tables as tables
from riskreports import portfolio_history_tables as history
from riskreports import portfolio_risk_tables as risk
from riskreports.charts import ACCENT, MUTED, SERIES, Chart, line, percent_axis
from riskreports.period import PeriodView
from riskreports.period_story import story_of

_STYLES = {"portfolio": (ACCENT, "solid"), "equal_weights": (SERIES[1], "dot")}


def _growth_chart(view: PeriodView) -> Chart | None:
    start = [view.day_before] if view.day_before else []
    if not start and view.first_day == view.last_day:
        return None
    traces = [
        line(
            rows["name"][0],
            [*start, *rows["as_of"]],
            [*[0.0] * len(start), *rows["total_return"].round(6)],
            *_STYLES.get(str(series), (MUTED, "solid")),
        )
        for (series,), rows in view.rows(tables.GROWTH).group_by("series", maintain_order=True)
    ]
    layout = {
        "xaxis": {"hoverformat": "%-d %b %Y"},
        "yaxis": percent_axis("Return so far"),
        "hovermode": "x unified",
    }
    return Chart("The portfolio's return so far, beside its benchmark's", traces, layout)


def _context(view: Any) -> dict[str, Any]:
    return {
        "story": story_of(view),
        "period_chart": _growth_chart(view),
        "months": tables.shown_months(view),
    }


PERIOD_CARDS = (
    Card(
        template="period",
        context=_context,
        # The last three are not on the page, but programs read them from its JSON.
        more=(*tables.TABLES, history.GROWTH, history.PERFORMANCE, risk.ATTRIBUTION),
    ),
)
