"""Makes the stored forecasts again after their data has gone, and starts no new ones."""

from datetime import date

import polars as pl

from tasks.factors.fitting import fit_factor_models
from tasks.forecasts.plan import Period
from tasks.forecasts.stocks import forecast_stocks
from tasks.models import choose_models, lacking_factors, named_model
from tasks.run import Run
from warehouse.connection import sql_file


def stop_at_last_forecast(run: Run) -> None:
    """Prices that no run has forecast yet are left for the next one."""
    unforecast = run.warehouse.scalar(
        "SELECT min(date) FROM returns WHERE date > greatest("
        "(SELECT max(as_of) FROM var_history), (SELECT max(as_of) FROM superseded_forecasts))"
    )
    run.stop_before(unforecast)


def remake_forecasts(run: Run) -> None:
    """Under every model that has forecasts, also one that only a backfill has used."""
    stored = run.warehouse.frame("SELECT ticker, model, first_as_of FROM internal.forecast_series")
    if stored.is_empty():
        return
    market = fit_factor_models(run, stored["first_as_of"].sort()[0])
    able = {
        name
        for name in run.settings.models.names
        if name in stored["model"] and not lacking_factors(named_model(run.settings, name), market)
    }
    daily = able & choose_models(run.settings, market).models.keys()
    # A day that the withdrawn rows had hidden lies after the last stored forecast.
    since_stored = Period(last=run.as_of, recent=0)
    only_stored = Period(first=date.max)
    for names, period in ((daily, since_stored), (able - daily, only_stored)):
        if names:
            forecast_stocks(run, market, period, model_names=sorted(names))
    _supersede_orphans(run, stored.filter(~pl.col("model").is_in(able)))


def _supersede_orphans(run: Run, unable: pl.DataFrame) -> None:
    """These cannot be made again. They go if the model's factors or the stock's returns have."""
    orphans = run.warehouse.frame(
        "SELECT ticker, model, first_as_of AS outdated_from, 0 AS days FROM unable "
        "WHERE list_contains($defined, model) OR ticker NOT IN (SELECT ticker FROM returns)",
        unable=unable,
        defined=list(run.settings.models.names),
    )
    with run.warehouse.transaction():
        run.warehouse.execute(sql_file(__file__, "supersede"), outdated=orphans, run_id=run.id)
        run.warehouse.execute(sql_file(__file__, "record_series"), series=orphans)
