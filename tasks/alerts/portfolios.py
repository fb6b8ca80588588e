"""Rules about a portfolio."""

from riskreports.formats import level, percent
from tasks.alerts.watch import Watch
from warehouse.alerts import Alert


def breaches(watch: Watch) -> list[Alert]:
    return [
        Alert(
            day,
            portfolio,
            "portfolio_breach",
            f"Portfolio {portfolio} lost {percent(loss)} on {day}, beyond its "
            f"{level(watch.confidence)} VaR of {percent(var)}.",
            "critical",
        )
        for portfolio, day, loss, var in watch.rows("portfolio_breaches").iter_rows()
    ]
