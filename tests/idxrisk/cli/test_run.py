"""The main job, through the installed command, on real prices."""

from datetime import date

import numpy as np
import pytest
from polars.testing import assert_frame_equal

import idxrisk
from schemas.home import Home

STOCKS = ("AMMN", "ASII", "BBCA", "GOTO", "TLKM")
FIGURES = ("var_history", "ten_day_history", "backtests", "latest_risk", "portfolio_weights")


@pytest.fixture(scope="module")
def first_run(command, data, prefect_server, tmp_path_factory):
    home = Home.locate(tmp_path_factory.mktemp("run"))
    files = [data / "lq45" / f"{ticker}.csv" for ticker in STOCKS]
    result = command(home, "run", *files)
    assert result.returncode == 0, result.stderr
    return home, files, result


def test_a_first_run_fills_a_year_and_says_what_it_skipped(first_run):
    home, _, result = first_run
    assert "Skipped capm_armax" in result.stdout and "IHSG" in result.stdout
    assert "21 Feb 2025 (calibrated)" in result.stdout
    scored = idxrisk.query(
        "SELECT DISTINCT model, observations FROM qps_history "
        "WHERE ticker = 'BBCA' AND as_of = '2025-02-21' ORDER BY model",
        home.root,
    )
    models = ("arma_garch", "arma_gjr", "calibrated", "ewma", "historical")
    assert scored.rows() == [(model, 250) for model in models]


def test_the_stored_historical_var_is_the_quantile_of_the_files_own_returns(first_run):
    home, files, _ = first_run
    rows = np.genfromtxt(files[2], delimiter=",", names=True, usecols=("previous", "close"))
    stored = idxrisk.query(
        "SELECT var FROM latest_risk "
        "WHERE ticker = 'BBCA' AND model = 'historical' AND confidence = 0.99",
        home.root,
    )
    returns = np.log(rows["close"] / rows["previous"])[-250:]
    assert stored.item() == pytest.approx(-np.quantile(returns, 0.01))


@pytest.mark.long
def test_a_second_run_changes_no_figure_and_names_an_unreadable_file(command, first_run, tmp_path):
    home, files, _ = first_run
    before = [idxrisk.query(f"FROM {table} ORDER BY ALL", home.root) for table in FIGURES]
    (tmp_path / "BBRI.csv").write_text("open,close\n1,2\n")
    result = command(home, "run", tmp_path / "BBRI.csv", *files)
    assert result.returncode == 2 and "BBRI.csv" in result.stderr
    assert "Made 0 new forecasts" in result.stdout
    for table, figures in zip(FIGURES, before, strict=True):
        assert figures.height
        after = idxrisk.query(f"FROM {table} ORDER BY ALL", home.root)
        assert_frame_equal(after, figures, check_exact=True)


def test_backfill_fills_only_what_is_asked_for(command, first_run):
    home, _, _ = first_run
    period = "--from", "2021-10-11", "--to", "2021-10-13"
    result = command(home, "backfill", *period, "--tickers", "bbca", "--models", "arma_gjr")
    assert result.returncode == 0, result.stderr
    added = idxrisk.query(
        "SELECT DISTINCT ticker, model, as_of, realized_return FROM var_history "
        "WHERE as_of < '2022-01-01' AND model <> 'calibrated' ORDER BY as_of",
        home.root,
    )
    assert added[:, :3].rows() == [("BBCA", "arma_gjr", date(2021, 10, d)) for d in (11, 12, 13)]
    assert added["realized_return"][1] == pytest.approx(np.log(7525 / 7325))  # the split's day


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (["run", "nowhere.csv"], "nowhere.csv"),
        (["run", "--as-of", "21/02/2025"], "2025-02-21"),
        (["backfill", "--models", "garch"], "arma_garch"),
        (["backfill", "--tickers", "ZZZZ"], "ZZZZ"),
        (["backfill", "--from", "2030-01-01"], "2025-02-21"),
    ],
)
def test_a_mistake_is_named_without_a_traceback(command, first_run, arguments, named):
    result = command(first_run[0], *arguments)
    assert result.returncode == 2
    assert named in result.stderr and "Traceback" not in result.stderr
