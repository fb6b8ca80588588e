"""How far a new home has come on the way from its first file to a portfolio with figures."""

from dataclasses import dataclass

from idxrisk.dashboard.site import Site
from warehouse.reader import has_snapshot


@dataclass(frozen=True)
class FirstSteps:
    has_prices: bool = False
    has_forecasts: bool = False
    has_holdings: bool = False

    @property
    def are_done(self) -> bool:
        return self.has_prices and self.has_forecasts and self.has_holdings


def first_steps(site: Site) -> FirstSteps:
    if not has_snapshot(site.home):
        return FirstSteps()
    with site.snapshot.open() as warehouse:
        done = warehouse.frame(
            "SELECT EXISTS (FROM returns) AS prices, EXISTS (FROM latest_risk) AS forecasts, "
            "EXISTS (FROM portfolios WHERE kind <> 'managed') AS holdings"
        )
    return FirstSteps(*done.row(0))
