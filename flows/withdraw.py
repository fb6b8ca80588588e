"""Undoes an ingest. It needs no Prefect server, so that a mistake is quick to take out."""

from tasks.alerts import raise_alerts
from tasks.audit import audit_prices
from tasks.forecasts.evening import remake_forecasts
from tasks.ingest.withdrawal import withdraw_rows
from tasks.ingest.withdrawal_plan import Selection, WithdrawalPlan
from tasks.portfolios.update import update_portfolios
from tasks.returns import update_returns
from tasks.run import Run
from tasks.scores import score_forecasts


def withdraw(run: Run, selection: Selection) -> WithdrawalPlan:
    """Take the rows out, and make again every figure that had been made."""
    plan = withdraw_rows(run, selection)
    update_returns(run)
    run.stop_before(audit_prices(run))

    remake_forecasts(run)
    score_forecasts(run)
    if run.warehouse.scalar("SELECT count(*) FROM portfolios"):
        update_portfolios(run)

    if run.warehouse.scalar("SELECT count(*) FROM internal.alert_start"):
        raise_alerts(run)
    return plan
