"""`/margin` is the call list, and `/margin/firm` shows what all margin accounts add up to."""

from dataclasses import dataclass

from idxrisk.dashboard.pages.page import AsOf, Choice, Page
from idxrisk.dashboard.site import Site
from riskreports.margin_tables import BORROWERS, CALLS, FIRM_STRESS, PLEDGED, TOTALS
from riskreports.portfolio_view import portfolios_view
from riskreports.view import DayView, View


@dataclass(frozen=True)
class MarginChoice(Choice):
    as_of: AsOf = None

    def view(self, whole: View) -> DayView:
        return portfolios_view(whole.warehouse, whole.settings, self.as_of)


def with_totals(view: DayView, _: Site) -> dict[str, object]:
    """Give what the frame of every margin page shows."""
    return {"total": view.rows(TOTALS).row(0, named=True)}


CALLS_PAGE = Page(
    "margin",
    "/margin",
    "Every account that has a margin call, the worst first",
    MarginChoice,
    (CALLS, TOTALS),
    with_totals,
    searched=CALLS.name,
)
FIRM_PAGE = Page(
    "margin_firm",
    "/margin/firm",
    "The firm's loans, the stocks that are pledged for them, and its loss under stress",
    MarginChoice,
    (TOTALS, FIRM_STRESS, PLEDGED, BORROWERS),
    with_totals,
)
