import json
import os
import re

import numpy as np
import polars as pl
import pytest

from tasks.ingest.from_paths import ingest_files
from tasks.returns import update_returns
from tasks.run import start_run
from tests.factor_markets import DAYS, garch


@pytest.fixture
def loaded(home, tmp_path):
    closes = np.round(5000 * np.exp(np.cumsum(garch(1, len(DAYS)))))
    pl.DataFrame({"date": DAYS, "close": closes}).write_csv(tmp_path / "AAAA.csv")
    with start_run(home, "test") as run:
        ingest_files(run, [tmp_path / "AAAA.csv"])
        update_returns(run)
    return home


@pytest.mark.long
def test_options_reach_the_json_and_the_report_stands_alone(loaded, command, tmp_path):
    options = "--arma 1,0 --volatility gjr --distribution t --returns simple --amount 1e6"
    done = command(
        loaded,
        *f"fit aaaa {options} --from 2020-01-01 --format json --report".split(),
        tmp_path / "report.html",
        env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"},
    )
    found = json.loads(done.stdout)
    assert found["equation"]["specification"] == "ARMA(1,0)-GJR(1,1) t"
    assert (found["returns"], found["first_date"]) == ("simple", "2020-01-01")
    assert found["risk"][0]["var_idr"] == round(1e6 * found["risk"][0]["var"])
    assert re.search(r"\| +numba$", done.stderr, re.MULTILINE)
    assert not re.search(r"\| +prefect$", done.stderr, re.MULTILINE)
    page = (tmp_path / "report.html").read_text()
    assert "ARMA(1,0)-GJR(1,1) t" in page
    assert not re.search(r"<script[^>]* src=|<link[^>]*stylesheet", page)


@pytest.mark.long
def test_the_table_has_every_step_of_the_procedure(loaded, command):
    done = command(loaded, "fit", "AAAA")
    steps = "Descriptive ADF PACF GPH R/S AICc Sandwich Ljung-Box ARCH-LM Sign Jarque-Bera"
    for step in [*steps.split(), "Kolmogorov-Smirnov", "99.5%", "MVaR, Rp", "Lopez", "QPS"]:
        assert step in done.stdout
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--model capm_armax", "it needs IHSG, which is not loaded; load it with"),
        ("--arma 1", "give two whole numbers"),
        ("--amount -5", "give a positive number"),
    ],
)
def test_a_mistake_exits_2_with_the_cure(loaded, command, options, message):
    done = command(loaded, "fit", "AAAA", *options.split())
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr
    assert "Traceback" not in done.stderr
