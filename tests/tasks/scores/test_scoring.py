from datetime import date

import duckdb
import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from riskmath.backtests import backtest
from schemas.home import Home
from tasks.run import start_run
from tasks.scores import score_forecasts
from tests.published import undone

DAYS = np.busday_offset("2022-01-03", np.arange(400))
ORDER = "ORDER BY ticker, model, measure, confidence"

ALL_DAYS = "backtests_between('2000-01-01', '2030-01-01')"

FORECAST = """
INSERT INTO var_history BY NAME
SELECT ticker, model, date AS as_of, confidence, 0 AS mean, 0.02 AS sigma,
    size * z * (1 + 0.1 * sin(dayofyear(date))) AS var, size * z AS mvar, 1.2 * var AS es,
    if(n <= $short, 'short_history', 'ok') AS status, realized_date, realized_return,
    realized_return < -var AS breach, 'test' AS run_id
FROM (
    SELECT *, row_number() OVER days AS n,
        lead(date) OVER days AS realized_date, lead(log_return) OVER days AS realized_return
    FROM returns WHERE ticker = $ticker WINDOW days AS (ORDER BY date)
), (VALUES (0.95, 1.645), (0.99, 2.326)) AS levels (confidence, z),
    (VALUES ('right', 0.02), ('small', 0.008), ('huge', 1.0)) AS models (model, size)
ORDER BY hash(date, model);
INSERT INTO internal.forecast_series
SELECT ticker, model, min(as_of), max(as_of), count(*), 0, NULL FROM var_history
WHERE ticker = $ticker GROUP BY ALL;
"""


def add_stock(run, ticker, days=DAYS, returns=None, close=1000.0, value=1e10, short=0):
    """A stock with a daily deviation of 2%, and three models of it in shuffled rows."""
    if returns is None:
        returns = np.random.default_rng(list(ticker.encode())).normal(0, 0.02, len(days))
    rows = pl.DataFrame({"date": days, "log_return": returns}).with_columns(
        ticker=pl.lit(ticker), close=close, value_idr=value
    )
    run.warehouse.execute("INSERT INTO returns BY NAME FROM stock", stock=rows)
    run.warehouse.execute(FORECAST, ticker=ticker, short=short)
    return returns


def cut_at_limit(run, ticker, days):
    """Make the right model the calibrated one, and put the limit below its figures on `days`."""
    run.warehouse.execute(
        "UPDATE var_history SET model = 'calibrated' WHERE ticker = $ticker AND model = 'right'; "
        "UPDATE internal.forecast_series SET model = 'calibrated' "
        "WHERE ticker = $ticker AND model = 'right'; "
        "UPDATE var_history SET es = var WHERE ticker = $ticker AND model = 'calibrated' "
        "AND as_of IN (FROM days); "
        "INSERT INTO limit_history SELECT $ticker, date, 0.01, false, false FROM days",
        ticker=ticker,
        days=pl.DataFrame({"date": days}),
    )


# Kupiec's table accepts 7 to 20 breaches of a 95% VaR in 255 days.
@pytest.mark.parametrize(
    ("tested", "breaches", "verdict"),
    [
        (255, 6, "too_high"),
        (255, 7, "holds"),
        (255, 20, "holds"),
        (255, 21, "too_low"),
        (1, 1, "unknown"),
        (30, 10, "too_low"),
        (0, 0, "unknown"),
    ],
)
def test_one_verdict_leaves_out_the_days_at_the_limit(run, tested, breaches, verdict):
    add_stock(run, "AAAA", returns=np.where(np.arange(400) >= 400 - breaches, -0.1, 0))
    cut_at_limit(run, "AAAA", DAYS[: 399 - tested])
    score_forecasts(run)
    series = "WHERE model = 'calibrated' AND confidence = 0.95"
    for source in "backtests", ALL_DAYS:
        counts = f"SELECT observations, at_limit, breaches, verdict FROM {source} {series}"
        assert run.warehouse.frame(counts).rows() == [(tested, 399 - tested, breaches, verdict)] * 2
    newest = run.warehouse.frame(f"FROM latest_risk {series}").row(0, named=True)
    assert newest["verdict"] == verdict
    assert (newest["traffic_light"] is None) == (verdict == "unknown")


def test_a_period_says_how_much_of_the_market_was_forecast(run):
    add_stock(run, "AAAA")
    add_stock(run, "BBBB")
    run.warehouse.execute(
        "DELETE FROM var_history WHERE ticker = 'BBBB' AND as_of < $day", day=DAYS[150].item()
    )
    score_forecasts(run)
    for first, last, share in (0, 99, 0.5), (100, 199, 0.75), (200, 399, 1):
        period = f"backtests_between('{DAYS[first]}', '{DAYS[last]}')"
        assert run.warehouse.frame(f"SELECT DISTINCT coverage FROM {period}").item() == share


def test_backtests_score_each_series_in_date_order_without_short_history(run):
    returns = add_stock(run, "AAAA", short=50)
    add_stock(run, "BBBB")
    score_forecasts(run)
    scores = run.warehouse.frame("FROM backtests")
    assert len(scores) == 2 * 3 * 2 * 2
    row = run.warehouse.frame(
        "FROM backtests WHERE ticker = 'AAAA' AND model = 'small' "
        "AND measure = 'mvar' AND confidence = 0.95"
    ).row(0, named=True)
    expected = backtest(returns[51:], np.full(349, 0.008 * 1.645), 0.95)
    assert (row["first_as_of"], row["last_as_of"]) == (DAYS[50].item(), DAYS[-2].item())
    assert row["breaches"] == np.sum(returns[51:] < -0.008 * 1.645)
    assert row["independence_p"] == pytest.approx(expected.independence_p)
    assert row["es_ratio"] is None


def test_the_confidence_set_keeps_only_the_right_model(run):
    add_stock(run, "AAAA")
    score_forecasts(run)
    best = run.warehouse.frame("SELECT model FROM backtests WHERE confidence_set_p >= 0.1")
    assert best["model"].to_list() == ["right"] * 4


@pytest.mark.parametrize("days", [400, 30, 3, 2])
def test_the_macro_agrees_with_the_compiled_scores(run, days):
    add_stock(run, "AAAA", DAYS[:days], short=days // 10)
    add_stock(run, "FALL", DAYS[:days], returns=np.full(days, -0.1))
    add_stock(run, "EVEN", DAYS[:days], returns=np.where(np.arange(days) % 7 == 1, -0.1, 0))
    add_stock(run, "CAPS", DAYS[:days])
    cut_at_limit(run, "CAPS", DAYS[:days:3])
    add_stock(run, "STUK", DAYS[:days], returns=np.zeros(days))
    cut_at_limit(run, "STUK", DAYS[:days])
    score_forecasts(run)
    assert_frame_equal(
        run.warehouse.frame(f"SELECT * EXCLUDE (coverage) FROM {ALL_DAYS} {ORDER}"),
        run.warehouse.frame(f"SELECT * EXCLUDE (confidence_set_p) FROM backtests {ORDER}"),
        rel_tol=1e-6,
        abs_tol=1e-6,
    )


def test_a_plain_client_scores_a_date_range_in_the_snapshot(home):
    with start_run(home, "test") as run:
        returns = add_stock(run, "AAAA")
        score_forecasts(run)
    with duckdb.connect(home.snapshot, read_only=True) as client:
        counts = client.sql(
            f"SELECT observations, breaches FROM backtests_between('{DAYS[100]}', '{DAYS[199]}') "
            "WHERE model = 'small' AND measure = 'mvar' AND confidence = 0.99"
        ).fetchall()
    assert counts == [(100, np.sum(returns[101:201] < -0.008 * 2.326))]


def test_qps_history_scores_the_last_250_outcomes_known_on_the_day(run):
    returns = add_stock(run, "AAAA")
    history = run.warehouse.frame(
        "FROM qps_history WHERE model = 'small' AND measure = 'mvar' AND confidence = 0.95 "
        "ORDER BY as_of"
    )
    assert history["observations"].to_list() == [min(n, 250) for n in range(1, 400)]
    excess = -returns[51:301] - 0.008 * 1.645
    lopez = np.where(excess > 0, 1 + excess**2, 0)
    row = history.filter(as_of=DAYS[300].item()).row(0, named=True)
    assert row["breaches"] == np.sum(excess > 0)
    assert row["qps"] == pytest.approx(2 * np.mean((lopez - 0.05) ** 2))
    assert row["qps_correct"] == pytest.approx(0.095)


def test_latest_risk_flags_each_reason_for_care(run):
    calm = np.resize([0.01, -0.01], 400)
    add_stock(run, "FINE", returns=calm)
    add_stock(run, "HALT", DAYS[:-7], calm[:-7])
    add_stock(run, "RARE", DAYS[1::2], calm[:200])
    add_stock(run, "TINY", returns=calm, value=1e6)
    add_stock(run, "FLAT", returns=np.zeros(400), close=50.0)
    add_stock(run, "NEWS", DAYS[-20:], calm[:20], short=250)
    add_stock(run, "FAIL", returns=np.where(np.arange(400) % 25 == 0, -0.1, calm))
    score_forecasts(run)
    rows = run.warehouse.frame(
        "SELECT ticker, stale_days, traffic_light, flags FROM latest_risk "
        "WHERE model = 'right' AND confidence = 0.99 ORDER BY ticker"
    ).rows()
    assert rows == [
        ("FAIL", 0, "red", "red_light"),
        ("FINE", 0, "green", None),
        ("FLAT", 0, "green", "thin,price_floor"),
        ("HALT", 7, "green", "suspended"),
        ("NEWS", 0, None, "new_listing"),
        ("RARE", 0, "green", "thin"),
        ("TINY", 0, "green", "thin"),
    ]


def test_the_light_forgets_a_breach_after_250_outcomes(run):
    returns = np.resize([0.01, -0.01], 400)
    returns[149:159] = -0.1
    add_stock(run, "AAAA", returns=returns)
    light = "SELECT traffic_light FROM risk_on($day) WHERE model = 'right' AND confidence = 0.99"
    assert run.warehouse.scalar(light, day=DAYS[398].item()) == "red"
    assert run.warehouse.scalar(light, day=DAYS[399].item()) == "yellow"


def test_risk_on_a_past_day_is_what_latest_risk_was_then(run, tmp_path):
    returns = add_stock(run, "AAAA")
    with start_run(Home.locate(tmp_path / "earlier").create(), "test") as earlier:
        add_stock(earlier, "AAAA", DAYS[:300], returns[:300])
        score_forecasts(earlier)
        then = earlier.warehouse.frame("FROM latest_risk ORDER BY ALL")
    assert_frame_equal(run.warehouse.frame(f"FROM risk_on('{DAYS[299]}') ORDER BY ALL"), then)


def test_scores_do_not_depend_on_the_runs_before(run, monkeypatch):
    for ticker in ("CCCC", "AAAA", "BBBB"):
        add_stock(run, ticker, DAYS[: 300 + ord(ticker[0])])
        score_forecasts(run)
    tables = ("FROM backtests ORDER BY ALL", "FROM latest_risk ORDER BY ALL")
    one_by_one = [run.warehouse.frame(table) for table in tables]
    monkeypatch.setattr("tasks.scores.scoring.STOCKS_AT_ONCE", 2)
    run.warehouse.execute("DELETE FROM internal.stage_progress")
    score_forecasts(run)
    for table, before in zip(tables, one_by_one, strict=True):
        assert_frame_equal(run.warehouse.frame(table), before, check_exact=True)


def test_a_repeat_scores_nothing_and_withdrawn_forecasts_lose_their_scores(run):
    add_stock(run, "AAAA")
    score_forecasts(run)
    score_forecasts(run)
    assert run.counts["stocks_scored"] == 1
    run.warehouse.execute("DELETE FROM var_history; DELETE FROM internal.forecast_series")
    score_forecasts(run)
    assert run.warehouse.frame("FROM backtests").is_empty()
    assert run.warehouse.frame("FROM latest_risk").is_empty()


def test_ten_day_periods_do_not_overlap(run):
    rows = pl.DataFrame(
        {
            "as_of": DAYS[:95],
            "realized_date": DAYS[10:105],
            "realized_return": np.where((np.arange(95) >= 15) & (np.arange(95) < 25), -0.3, 0.0),
        }
    )
    run.warehouse.execute(
        "INSERT INTO ten_day_history BY NAME SELECT *, 'AAAA' AS ticker, 'right' AS model, "
        "0.99 AS confidence, 0.2 AS var, 0.25 AS es, 'ok' AS status, 'test' AS run_id "
        "FROM periods; INSERT INTO internal.forecast_series "
        "VALUES ('AAAA', 'right', '2020-01-01', '2020-01-01', 1, 0, NULL)",
        periods=rows,
    )
    score_forecasts(run)
    scored = run.warehouse.frame(
        "SELECT observations, breaches, last_as_of, es_ratio FROM ten_day_backtests"
    )
    assert scored.rows() == [(10, 1, date(2022, 5, 9), pytest.approx(1.2))]


def test_a_disabled_model_is_not_current_and_is_no_rival(run):
    sets = "SELECT model, measure, confidence, confidence_set_p FROM backtests ORDER BY ALL"
    add_stock(run, "AAAA")
    with undone(run):
        run.warehouse.execute("DELETE FROM var_history WHERE model = 'small'")
        score_forecasts(run)
        without = run.warehouse.frame(sets)
    score_forecasts(run)
    models = run.settings.models.model_copy(update={"disabled": ("small",)})
    run.settings = run.settings.model_copy(update={"models": models})
    score_forecasts(run)
    assert_frame_equal(run.warehouse.frame(sets).drop_nulls(), without)
    assert "small" not in run.warehouse.frame("FROM latest_risk")["model"]
