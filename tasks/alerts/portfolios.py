"""Rules about a portfolio."""

from riskreports.formats import level, log_loss
from tasks.alerts.watch import Watch
from warehouse.alerts import Alert

MOST_A_DAY = 10
"""More portfolios than this share one alert, which names the worst."""


def breaches(watch: Watch) -> list[Alert]:
    alerts, var_name = [], f"{level(watch.confidence)} VaR"
    for (day,), rows in watch.rows("portfolio_breaches").group_by("realized_date"):
        messages = {
            name: f"Portfolio {name} lost {log_loss(loss)} on {day}, beyond its {var_name} of "
            f"{log_loss(var)}."
            for name, _, loss, var in rows.iter_rows()
        }
        if len(messages) > MOST_A_DAY:
            messages = {
                "portfolios": f"{len(messages):,} portfolios lost more than their {var_name} on "
                f"{day}. The furthest beyond it are {', '.join(list(messages)[:MOST_A_DAY])}."
            }
        alerts += [
            Alert(day, name, "portfolio_breach", text, "critical")
            for name, text in messages.items()
        ]
    return alerts
