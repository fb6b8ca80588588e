from datetime import date

import numpy as np
import polars as pl
from polars.testing import assert_frame_equal

from schemas.settings import Settings
from tasks.factors.fitting import fit_factor_models
from tasks.forecasts.histories import load_histories
from tasks.ingest.from_paths import ingest_files
from tasks.models import choose_models
from tasks.returns import update_returns
from tests.factor_markets import DAYS, FIGURES, garch, last_days

START = DAYS[860].item()


def load(run, name, seed, stop=None):
    values = 100 * np.exp(np.cumsum(garch(seed, len(DAYS))))
    rows = pl.DataFrame({"date": DAYS, "known_on": DAYS, "value": values})[:stop]
    run.warehouse.execute("DELETE FROM factors WHERE name = $name", name=name)
    run.warehouse.execute(
        "INSERT INTO factors BY NAME SELECT *, $name AS name FROM rows", rows=rows, name=name
    )


def fitted(run, start=START):
    """How many fits the step had to make."""
    run.counts.clear()
    fit_factor_models(run, start)
    return run.counts["factor_fits"]


def stored(run):
    return run.warehouse.frame("SELECT * EXCLUDE run_id FROM factor_forecasts ORDER BY name, as_of")


def test_only_the_days_from_the_start_are_fitted_and_only_once(run):
    load(run, "IHSG", 1)
    assert (fitted(run), fitted(run), fitted(run, DAYS[850].item())) == (40, 0, 10)
    assert stored(run)["as_of"].to_list() == DAYS[850:].tolist()


def test_daily_runs_store_what_one_run_stores(run):
    for stop in (870, 871, 899, 900):
        load(run, "IHSG", 1, stop)
        fitted(run)
    daily = stored(run)
    run.warehouse.execute("DELETE FROM factor_forecasts")
    fitted(run)
    assert_frame_equal(daily, stored(run), check_exact=True)


def test_a_correction_refits_its_own_factor_from_that_day_on(run):
    load(run, "IHSG", 1)
    load(run, "USDIDR", 2)
    fitted(run)
    before = stored(run)
    run.warehouse.execute(
        "UPDATE factors SET value = value * 1.05 WHERE name = 'IHSG' AND date = $day",
        day=DAYS[880].item(),
    )
    assert fitted(run, DAYS[895].item()) == 20
    changed = before.filter(before["sigma"] != stored(run)["sigma"])
    assert changed.select("name", "as_of").rows() == [("IHSG", day) for day in DAYS[880:].tolist()]


def test_a_changed_setting_refits_and_a_withdrawn_value_takes_its_fit_along(run):
    load(run, "IHSG", 1)
    fitted(run)
    load(run, "IHSG", 1, 890)
    run.settings = Settings(forecasts={"window": 500})
    assert (fitted(run), stored(run).height) == (30, 30)


def test_a_run_for_an_earlier_day_sees_no_later_value_and_keeps_later_fits(run):
    load(run, "IHSG", 1)
    fitted(run)
    run.as_of = DAYS[870].item()
    assert fit_factor_models(run, START)["IHSG"].known_on[-1] == DAYS[870]
    assert stored(run).height == 40


def test_no_factors_make_an_empty_market(run):
    assert fit_factor_models(run, START).names == ()


def test_a_stale_factor_raises_one_alert_which_closes_when_values_arrive(run):
    run.warehouse.execute(
        "INSERT INTO returns (ticker, date, log_return, close) VALUES ('AAAA', $day, 0, 100)",
        day=DAYS[-1].item(),
    )
    load(run, "USDIDR", 2, 880)
    fitted(run), fitted(run)
    alerts = "SELECT subject, rule, closed_on IS NULL FROM alerts"
    assert run.warehouse.frame(alerts).rows() == [("USDIDR", "stale_factor", True)]
    assert "USDIDR is stale" in run.notes[0]
    load(run, "USDIDR", 2)
    fitted(run)
    assert run.warehouse.frame(alerts).rows() == [("USDIDR", "stale_factor", False)]


def test_real_forecasts_use_no_factor_value_before_it_was_published(run, data):
    ingest_files(run, [data / "factors", data / "lq45" / "TLKM.csv"])
    update_returns(run)
    as_of = date(2024, 10, 31)
    history = load_histories(run.warehouse, ["TLKM"], as_of)["TLKM"]

    def figures():
        market = fit_factor_models(run, as_of)
        models = choose_models(run.settings, market, ["capm_armax", "apt_lagged"]).models
        walks = [model.walk(last_days(history, market)) for model in models.values()]
        assert [walk.reason[0] for walk in walks] == [None, None]
        return np.hstack([getattr(walk, name)[0] for walk in walks for name in FIGURES])

    before = figures()
    # By the calendar, not by known_on: that day's rupiah fixing and October's inflation come later.
    run.warehouse.execute(
        "UPDATE factors SET value = value * 1.5 WHERE date > $day "
        "OR (name LIKE '%IDR' AND date = $day) OR (name = 'INFLATION' AND date = '2024-10-01')",
        day=as_of,
    )
    np.testing.assert_array_equal(figures(), before)
    run.warehouse.execute("UPDATE factors SET value = value * 0.97 WHERE date = $day", day=as_of)
    assert (figures() != before).all()
