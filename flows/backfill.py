"""Walk-forward forecasts for past days."""

from datetime import date

from prefect import flow

from flows.run import flow_run, run_name
from tasks.artifacts import publish_artifacts
from tasks.audit import audit_prices
from tasks.factors.fitting import fit_factor_models
from tasks.forecasts.plan import Period
from tasks.forecasts.stocks import first_day_needed, forecast_stocks
from tasks.scores import score_forecasts


@flow(flow_run_name=run_name)
def backfill(
    home: str | None = None,
    first: date | None = None,
    last: date | None = None,
    tickers: list[str] | None = None,
    models: list[str] | None = None,
) -> str:
    """Forecast each day as the evening's run would have. Gives the run's id."""
    with flow_run(home) as run:
        run.stop_before(audit_prices(run))
        period = Period(first, min(last or date.max, run.as_of or date.max))
        market = fit_factor_models(run, first_day_needed(run, period))
        forecast_stocks(run, market, period, tickers, models)
        score_forecasts(run)
        publish_artifacts(run)
    return run.id
