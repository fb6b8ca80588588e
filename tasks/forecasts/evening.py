"""Brings the forecasts up to date, and loads no model where the planner finds nothing changed."""

from datetime import date
from importlib.metadata import version

from riskmath.models.revisions import REVISIONS
from schemas.settings import Settings
from tasks.forecasts.stages import EVENING
from tasks.planner import forget, plan_whole, record_whole
from tasks.run import Run
from warehouse.connection import Warehouse

SETTINGS = {"models", "forecasts", "factors", "exchange"}


def update_forecasts(run: Run) -> None:
    """Fit the factors' models and forecast the stocks, on the days that a daily run fills."""
    if are_forecasts_current(run.warehouse, run.settings, run.as_of):
        return

    from tasks.factors.fitting import fit_factor_models
    from tasks.forecasts.stocks import first_day_needed, forecast_stocks, recent_period

    forget(run.warehouse, [EVENING], [""])
    period = recent_period(run)
    forecast_stocks(run, fit_factor_models(run, first_day_needed(run, period)), period)
    record_whole(run.warehouse, EVENING, run.as_of or date.max, _terms(run.settings))


def are_forecasts_current(warehouse: Warehouse, settings: Settings, as_of: date | None) -> bool:
    """Return whether a daily run has made the forecasts from the data and settings as they are."""
    return plan_whole(warehouse, EVENING, _terms(settings)) == (as_of or date.max, None)


def _terms(settings: Settings) -> str:
    chosen = sorted(settings.forecasts.model_fields_set)
    return repr((settings.model_dump_json(include=SETTINGS), chosen, version("idxrisk"), REVISIONS))


def remake_forecasts(run: Run) -> None:
    """Make the stored forecasts again after a withdrawal, and start no new ones.

    Prices that no run has forecast yet are left for the next one.
    """
    unforecast = run.warehouse.scalar(
        "SELECT min(date) FROM returns "
        "WHERE date > (SELECT max(last_as_of) FROM internal.forecast_spans)"
    )
    run.stop_before(unforecast)
    if not run.warehouse.scalar("SELECT count(*) FROM internal.forecast_spans"):
        return

    from tasks.factors.fitting import fit_factor_models
    from tasks.forecasts.plan import Period
    from tasks.forecasts.stocks import first_day_needed, forecast_stocks

    # A day that the withdrawn rows had hidden lies after the last stored forecast.
    period = Period(last=run.as_of, recent=0)
    market = fit_factor_models(run, first_day_needed(run, Period(first=date.max)))
    forecast_stocks(run, market, period)
