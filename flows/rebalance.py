"""Weights and orders, without the evening's forecasts."""

from datetime import date

from prefect import flow

from flows.run import flow_run, resting_on_holidays, run_name
from tasks.alerts import send_alerts
from tasks.artifacts import publish_artifacts
from tasks.audit import audit_prices
from tasks.portfolios.proposals import propose_orders
from tasks.portfolios.update import update_portfolios
from tasks.returns import update_returns


@flow(flow_run_name=run_name)
@resting_on_holidays
def rebalance(
    home: str | None = None,
    portfolio: str | None = None,
    as_of: date | None = None,
    start: date | None = None,
    force: bool = False,
) -> list[str]:
    """Rebalance what is due, or with `force` now; `start` replays from that day. Gives notes."""
    with flow_run(home, as_of) as run:
        update_returns(run)
        run.stop_before(audit_prices(run))
        update_portfolios(run, names=[portfolio] if portfolio else None, start=start, force=force)
        if portfolio and force:
            propose_orders(run, portfolio)
        send_alerts(run)
        publish_artifacts(run)
    return run.notes
