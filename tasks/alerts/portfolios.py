"""Rules about a portfolio."""

from riskreports.formats import level, listed, log_loss
from tasks.alerts.watch import Watch
from warehouse.alerts import ALL_ACCOUNTS, MOST_ACCOUNTS, Alert


def breaches(watch: Watch) -> list[Alert]:
    """Many accounts share one alert. A portfolio that the settings name always has its own."""
    alerts, var_name = [], f"{level(watch.confidence)} VaR"
    for (day,), rows in watch.rows("portfolio_breaches").group_by("realized_date"):
        messages = {
            name: f"Portfolio {name} lost {log_loss(loss)} on {day}, beyond its {var_name} of "
            f"{log_loss(var)}."
            for name, _, loss, var in rows.iter_rows()
        }
        accounts = [name for name in messages if name not in watch.run.settings.portfolios]
        folded = set(accounts) if len(accounts) > MOST_ACCOUNTS else set()
        if folded:
            messages[ALL_ACCOUNTS] = (
                f"{len(accounts):,} portfolios lost more than their {var_name}: "
                f"{listed(accounts)}. {messages[accounts[0]]}"
            )
        alerts += [
            Alert(day, name, "portfolio_breach", text, "critical", is_folded=name in folded)
            for name, text in messages.items()
        ]
    return alerts
