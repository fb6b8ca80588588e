"""`/holders/BBCA`: who holds something. A stock's page has the same table."""

from dataclasses import dataclass, replace

from idxrisk.dashboard.pages.page import AsOf, Choice, Page
from idxrisk.dashboard.site import Site
from riskreports import cells
from riskreports.portfolio_list import PORTFOLIO
from riskreports.portfolio_risk_tables import WEIGHT
from riskreports.portfolio_view import portfolios_view
from riskreports.tables import Column, Table
from riskreports.view import DayView, View

HOLDERS = Table(
    "holders",
    "Who holds it",
    "FROM portfolio_positions WHERE $subject IN (ticker, risk_ticker) AND as_of = $as_of "
    "ORDER BY abs(value_idr) DESC, portfolio, ticker",
    (
        PORTFOLIO,
        Column("value_idr", "Value", cells.SHORT_RUPIAH),
        WEIGHT,
        Column("shares", "Shares", cells.COUNT, "A bond's par value. Negative if short."),
        Column("days_to_sell", "Days to sell", cells.DAYS),
        Column("ticker", "Held as", meaning="Another code where this is its proxy."),
    ),
    "No portfolio held it at this close.",
)


@dataclass(frozen=True)
class HolderChoice(Choice):
    code: str
    as_of: AsOf = None

    def view(self, whole: View) -> DayView:
        every = portfolios_view(whole.warehouse, whole.settings, self.as_of)
        return replace(every, subject=self.code)


def _context(view: DayView, _: Site) -> dict[str, object]:
    forecasts = view.query("FROM var_history WHERE ticker = $subject AND as_of <= $as_of LIMIT 1")
    return {"has_forecast": forecasts.height > 0}


PAGE = Page(
    "holders", "/holders/{code:path}", "Who holds something", HolderChoice, (HOLDERS,), _context
)
