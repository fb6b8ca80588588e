"""A withdrawal after evenings have run on the wrong files."""

import polars as pl
import pytest

from flows.withdraw import withdraw
from tasks.alerts import raise_alerts
from tasks.factors.fitting import fit_factor_models
from tasks.forecasts.stocks import first_day_needed, forecast_stocks, recent_period
from tasks.ingest.withdrawal_plan import Selection
from tasks.portfolios.update import update_portfolios
from tasks.scores import score_forecasts
from tests.made_up_prices import configure, load, rows
from tests.portfolio_desk import DAYS, changed, quotes
from tests.published import published

SLOW_MODELS = ["arma_garch", "arma_gjr", "capm_armax", "apt_lagged", "historical"]


def evening(run):
    period = recent_period(run)
    forecast_stocks(run, fit_factor_models(run, first_day_needed(run, period)), period)
    score_forecasts(run)
    update_portfolios(run)
    raise_alerts(run)


@pytest.mark.long
def test_forecasts_scores_orders_and_alerts_are_as_they_were(run):
    configure(
        run,
        models={"disabled": SLOW_MODELS},
        portfolios={"default": {"model": "ewma"}},
    )
    load(run, quotes().filter(pl.col("date") < DAYS[-1]))
    evening(run)
    before = published(run)

    fall = changed(quotes(), "AAAA", DAYS[-1], close=(pl.col("previous") * 0.09).round() * 10)
    stranger = quotes().filter(ticker="BBBB").with_columns(ticker=pl.lit("ZZZZ"), volume=1e12)
    load(run, fall.filter(date=DAYS[-1]), stranger)
    evening(run)
    update_portfolios(run, force=True)
    assert ("ZZZZ",) in rows(run, "SELECT ticker FROM portfolio_orders")
    assert ("AAAA", "breach") in rows(run, "SELECT subject, rule FROM alerts")

    withdraw(run, Selection(source_ids=(2, 3)))
    after = published(run)
    del before["alerts"], after["alerts"]
    assert [name for name in before if after[name] != before[name]] == []
    breach = "SELECT closed_on, corrected_at IS NOT NULL FROM alerts WHERE rule = 'breach'"
    assert rows(run, f"{breach} AND as_of = '{DAYS[-1]}'") == [(DAYS[-1], True)]
    assert ("ZZZZ",) in rows(run, "SELECT ticker FROM superseded_forecasts")
