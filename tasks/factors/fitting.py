"""The step that fits each factor's model, once a day, for all stocks to share."""

from datetime import date

import numpy as np

from riskmath.factors.market import Market
from tasks.factors.stored_fits import build_market
from tasks.run import Run
from tasks.step import step
from warehouse.alerts import Alert, keep_open
from warehouse.connection import sql_file

RULE = "stale_factor"


@step("Fit factor models")
def fit_factor_models(run: Run, start: date) -> Market:
    """The market, with forecasts for every day from `start` to the run's last."""
    # Stock forecasts stored for later days are checked against this market, so it must reach them.
    stored_until = run.warehouse.scalar("SELECT max(last_as_of) FROM internal.forecast_series")
    until = run.as_of and max(run.as_of, stored_until or run.as_of)
    market, fits, outdated = build_market(run.warehouse, run.settings, start, until)
    with run.warehouse.transaction():
        run.warehouse.execute(
            sql_file(__file__, "store_fits"), fits=fits, outdated=outdated, run_id=run.id
        )
    run.count("factor_fits", fits.height)
    _flag_stale_factors(run, market)
    return market


def _flag_stale_factors(run: Run, market: Market) -> None:
    """An alert is dated the day on which the factor went stale, so it is raised only once."""
    newest = run.warehouse.scalar(
        "SELECT max(date) FROM returns WHERE date <= coalesce($as_of::DATE, 'infinity')",
        as_of=run.as_of,
    )
    if newest is None:
        return
    day, alerts = np.datetime64(newest), []
    for factor in market.factors:
        if staleness := factor.staleness(day):
            message = f"{staleness}. Load newer values with `idxrisk ingest`."
            since = factor.stale_on[factor.latest(np.array([day]))[0]].item()
            alerts.append(Alert(since, factor.name, RULE, message))
            run.note(message)
    keep_open(run.warehouse, run.id, RULE, alerts, newest)
