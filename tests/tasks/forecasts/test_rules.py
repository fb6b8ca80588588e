"""The rules that every stored forecast keeps, on simulated files read by the real pipeline."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from idxrisk.demo.simulation import simulate_market
from schemas.calendar import Calendar
from schemas.errors import InputError
from schemas.home import Home
from tasks.factors.fitting import fit_factor_models
from tasks.forecasts import stocks
from tasks.forecasts.plan import Period
from tasks.forecasts.stocks import first_day_needed, forecast_stocks, recent_period
from tasks.ingest.from_paths import ingest_files
from tasks.returns import update_returns
from tasks.run import start_run
from tasks.scores import score_forecasts

DAYS = Calendar().trading_days(date(2023, 1, 2), date(2024, 7, 5))
MARKET = simulate_market(2, DAYS, seed=3)
FIRST, SECOND = MARKET.listings["ticker"]
MODELS = {"arma_garch", "arma_gjr", "capm_armax", "apt_lagged", "historical", "ewma", "calibrated"}
KEY = ["ticker", "model", "as_of", "confidence"]
FIGURES = [*KEY, "mean", "sigma", "var", "mvar", "es", "status"]
IS_HEADLINE = pl.col("model") == "calibrated"
OUTCOMES = ["realized_date", "realized_return", "breach"]


def load(run, prices=MARKET.prices, factors=MARKET.factors, until=date.max):
    folder = run.home.root / f"files{len(list(run.home.root.glob('files*')))}"
    folder.mkdir()
    for name, rows in {"prices": prices, **factors}.items():
        rows.filter(pl.col("date") <= until).write_csv(folder / f"{name}.csv")
    assert not ingest_files(run, [folder]).unreadable
    update_returns(run)


def forecast(run, period=None, **choice):
    period = period or Period()
    forecast_stocks(run, fit_factor_models(run, first_day_needed(run, period)), period, **choice)


def stored(run, table="var_history"):
    return run.warehouse.frame(f"FROM {table} ORDER BY {', '.join(KEY)}")


def assert_same(left, right, columns=FIGURES + OUTCOMES):
    assert left.height
    assert_frame_equal(left[columns], right[columns], rel_tol=1e-4, abs_tol=1e-9)


def with_close(prices, day, factor):
    """The first stock's close on one day, corrected by a factor."""
    row = (pl.col("ticker") == FIRST) & (pl.col("date") == day)
    close = pl.when(row).then((pl.col("close") * factor).round()).otherwise("close")
    return prices.with_columns(close=close).with_columns(
        high=pl.max_horizontal("high", "close"), low=pl.min_horizontal("low", "close")
    )


@pytest.fixture(scope="module")
def backfilled(tmp_path_factory):
    """One backfill of everything, as (one-day rows, ten-day rows)."""
    with start_run(Home.locate(tmp_path_factory.mktemp("backfilled")), "test") as run:
        load(run)
        forecast(run)
        return stored(run), stored(run, "ten_day_history")


def test_every_model_has_a_row_for_every_traded_day_and_confidence(backfilled):
    history, _ = backfilled
    assert set(history["model"]) == MODELS
    assert history.height == history.n_unique(KEY) == 2 * len(MODELS) * len(DAYS) * 2


def test_outcomes_are_the_next_traded_days(backfilled):
    prices = MARKET.prices.filter(ticker=FIRST)
    returns = np.log(prices["close"] / prices["previous"]).to_numpy()
    history, ten_day = (table.filter(ticker=FIRST, model="calibrated") for table in backfilled)
    history = history.filter(pl.col("confidence") < 0.96)
    assert history["realized_date"].to_list() == [*DAYS[1:], None]
    np.testing.assert_allclose(history["realized_return"][:-1], returns[1:], atol=1e-12)
    assert history["breach"].to_list() == [*(returns[1:] < -history["var"][:-1].to_numpy()), None]
    row = ten_day.filter(as_of=DAYS[300]).row(0, named=True)
    assert row["realized_date"] == DAYS[310]
    assert row["realized_return"] == pytest.approx(returns[301:311].sum())


def test_removing_later_prices_changes_no_earlier_figure(run, backfilled):
    load(run, until=DAYS[300])
    forecast(run)
    assert_same(stored(run), backfilled[0].filter(pl.col("as_of") <= DAYS[300]), FIGURES)


def test_changing_later_prices_and_factors_changes_no_earlier_figure(run, backfilled):
    other, cut = simulate_market(2, DAYS, seed=4), DAYS[300]
    moved = pl.when(pl.col("date") > cut).then(pl.col("close") * 1.02).otherwise("close")
    spliced = {name: rows.with_columns(close=moved) for name, rows in MARKET.factors.items()}
    later = other.prices.filter(pl.col("date") > cut)
    load(run, pl.concat([MARKET.prices.filter(pl.col("date") <= cut), later]), spliced)
    forecast(run)
    earlier = pl.col("as_of") <= cut
    assert_same(stored(run).filter(earlier), backfilled[0].filter(earlier), FIGURES)
    assert stored(run)["var"][-1] != backfilled[0]["var"][-1]


@pytest.mark.long
def test_daily_runs_with_missed_evenings_agree_with_one_backfill(run, backfilled):
    for day in [DAYS[-30], DAYS[-8], *DAYS[-7:-3], DAYS[-1]]:  # across the turn of a month
        load(run, until=day)
        forecast(run, recent_period(run))
    filled = (pl.col("as_of") >= DAYS[-30 - 259]) | IS_HEADLINE
    assert_same(stored(run), backfilled[0].filter(filled))
    ten_day = [*KEY, "var", "es", *OUTCOMES]
    assert_same(stored(run, "ten_day_history"), backfilled[1].filter(filled), ten_day)
    assert stored(run, "superseded_forecasts").is_empty()


def test_a_run_for_a_past_day_knows_no_later_outcome(run, backfilled):
    load(run)
    run.as_of = DAYS[-20]
    forecast(run, recent_period(run))
    assert stored(run)["realized_date"].max() == DAYS[-20]
    run.as_of = None
    forecast(run, recent_period(run))
    assert_same(
        stored(run), backfilled[0].filter((pl.col("as_of") >= DAYS[-20 - 259]) | IS_HEADLINE)
    )


def test_running_again_changes_nothing(run):
    load(run)
    forecast(run, recent_period(run))
    before, fitted = stored(run), run.counts["forecasts"]
    load(run)
    forecast(run, recent_period(run))
    assert_frame_equal(stored(run), before, check_exact=True)
    assert run.counts["forecasts"] == fitted

    run.as_of = DAYS[-20]  # that evening's year starts earlier, and is all that is added
    forecast(run, recent_period(run))
    assert stored(run).filter(~IS_HEADLINE)["as_of"].min() == DAYS[-20 - 259]
    earlier = stored(run).filter((pl.col("as_of") >= DAYS[-260]) | IS_HEADLINE)
    assert_frame_equal(earlier, before, check_exact=True)


def test_separate_periods_leave_a_gap_that_a_backfill_fills(run, backfilled):
    load(run)
    forecast(run, Period(DAYS[-10]))
    forecast(run, Period(DAYS[260], DAYS[270]))
    assert stored(run)["as_of"].unique().sort().to_list() == DAYS[260:271] + DAYS[-10:]
    forecast(run)
    assert_same(stored(run), backfilled[0])


def test_a_corrected_price_recomputes_what_follows_and_keeps_what_was_reported(run, backfilled):
    load(run, with_close(MARKET.prices, DAYS[320], 0.96))
    forecast(run)
    reported = stored(run)
    load(run)
    forecast(run, recent_period(run))
    assert_same(stored(run), backfilled[0])
    affected = reported.filter(pl.col("as_of") >= DAYS[320], ticker=FIRST)
    assert_same(stored(run, "superseded_forecasts").filter(horizon_days=1), affected, FIGURES)
    assert not affected["var"].equals(stored(run).join(affected, KEY, "semi")["var"])


def test_a_changed_setting_recomputes_the_stored_days(run):
    load(run)
    forecast(run, Period(DAYS[-5]), model_names=["historical"])
    changed = run.settings.forecasts.model_copy(update={"confidences": (0.975,)})
    run.settings = run.settings.model_copy(update={"forecasts": changed})
    forecast(run, Period(DAYS[-1]), model_names=["historical"])
    assert stored(run)["confidence"].cast(float).to_list() == [0.975] * 10
    assert stored(run, "superseded_forecasts").height == 20


def test_an_interrupted_backfill_resumes(run, backfilled, monkeypatch):
    load(run)
    store = stocks.store_forecasts

    def store_one_chunk(*arguments):
        store(*arguments)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(stocks, "CHUNK_STOCKS", 1)
        patch.setattr(stocks, "store_forecasts", store_one_chunk)
        forecast(run)
    assert set(stored(run)["ticker"]) == {FIRST}
    forecast(run)
    assert_same(stored(run), backfilled[0])
    assert run.counts["forecasts"] == 2 * len(MODELS) * len(DAYS)


def test_a_stock_stuck_at_rp50_falls_back_and_does_not_stop_the_rest(run, backfilled):
    stuck = MARKET.prices.filter(ticker=FIRST).with_columns(
        *(pl.lit(50.0).alias(name) for name in ("previous", "open_price", "high", "low", "close")),
        ticker=pl.lit("XSTK"),
    )
    load(run, pl.concat([MARKET.prices, stuck]))
    forecast(run)
    assert_same(stored(run).filter(pl.col("ticker") != "XSTK"), backfilled[0])
    rows = stored(run).filter(ticker="XSTK", as_of=DAYS[-1])
    assert set(rows["model"]) == MODELS and set(rows["status"]) == {"fallback"}
    assert rows["reason"].null_count() == 0
    assert rows["var"].min() >= np.log(50 / 49) - 1e-12


def test_an_unknown_ticker_is_named(run):
    load(run)
    with pytest.raises(InputError, match="ZZZZ"):
        forecast(run, tickers=[FIRST.lower(), "ZZZZ"])


def test_forecasts_of_an_earlier_release_are_checked_and_not_made_again(run):
    """Its fingerprints were made from the whole history, and these extend the last stored one."""
    for day in DAYS[-3:]:
        load(run, until=day)
        forecast(run, Period(DAYS[-5]), model_names=["calibrated", "capm_armax"])
    before = stored(run)
    run.warehouse.execute("DELETE FROM internal.stage_progress")
    forecast(run, Period(DAYS[-5]), model_names=["calibrated", "capm_armax"])
    assert_frame_equal(stored(run), before, check_exact=True)
    assert stored(run, "superseded_forecasts").is_empty()


@pytest.mark.long
def test_scores_that_are_extended_each_evening_equal_those_of_the_whole_history(run):
    def evening(**data):
        load(run, **data)
        forecast(run, model_names=["calibrated"])
        score_forecasts(run)
        return [run.warehouse.frame(f"FROM {name} ORDER BY ALL") for name in tables]

    tables = "state_backtests", "backtests", "ten_day_backtests"
    evening(prices=with_close(MARKET.prices, DAYS[320], 0.9), until=DAYS[-3])
    evening(until=DAYS[-2])
    extended = evening()
    run.warehouse.execute("DELETE FROM internal.stage_progress")
    for found, whole in zip(extended, evening(), strict=True):
        assert whole.height
        assert_frame_equal(found, whole, rel_tol=1e-12)
