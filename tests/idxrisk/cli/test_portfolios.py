import polars as pl
import pytest
from openpyxl import load_workbook
from typer.testing import CliRunner

from idxrisk.cli.main import build_app
from schemas.errors import InputError
from schemas.home import Home
from tasks.run import start_run
from tests.portfolio_desk import CLOSES, DAYS, FEBRUARY, JANUARY, Desk, quotes
from warehouse.reader import query_snapshot


@pytest.fixture(scope="module")
def replay(command, prefect_server, tmp_path_factory):
    home = Home.locate(tmp_path_factory.mktemp("portfolios")).create()
    with start_run(home, "test") as run:
        Desk(home, run.warehouse).load(quotes()).load_index()
    return home, command(home, "rebalance", "--from", JANUARY)


@pytest.fixture
def invoke(replay):
    def invoked(*arguments):
        arguments = ["--home", replay[0].root, *arguments]
        return CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False)

    return invoked


def test_a_replay_reports_its_orders_and_its_return_beside_both_benchmarks(replay):
    home, result = replay
    assert result.returncode == 0, result.stderr
    values = query_snapshot(home, "SELECT value_idr FROM portfolio_ledger ORDER BY as_of")[
        "value_idr"
    ]
    assert f"Rp{values[-1]:,}" in result.stdout and "Rebalance of 3 Feb 2025" in result.stdout
    returns = dict(
        query_snapshot(home, "SELECT series, total_return FROM portfolio_performance").rows()
    )
    bought, traded = DAYS.index(JANUARY) + 1, DAYS.index(FEBRUARY) + 1
    equal = (CLOSES[traded] / CLOSES[bought]).mean() * (CLOSES[-1] / CLOSES[traded]).mean()
    assert returns["portfolio"] == pytest.approx(values[-1] / 1e9 - 1)
    assert returns["equal_weights"] == pytest.approx(equal * 0.9985 - 1, abs=2e-4)
    for label, series in (("Equal weights", "equal_weights"), ("IHSG without dividends", "IHSG")):
        since = result.stdout.partition("after costs")[2].splitlines()
        [line] = [line for line in since if line.startswith(label)]
        assert f"{abs(returns[series]):.2%}" in line


def test_orders_export_to_csv_and_excel(replay, invoke, tmp_path):
    stored = query_snapshot(
        replay[0], f"SELECT ticker, lots FROM portfolio_orders WHERE as_of = '{JANUARY}' ORDER BY 1"
    ).rows()
    text = invoke("orders", "--as-of", JANUARY, "--format", "csv").stdout_bytes
    assert pl.read_csv(text).select("ticker", "lots").rows() == stored
    invoke("orders", "--as-of", JANUARY, "--output", tmp_path / "orders.xlsx")
    cells = list(load_workbook(tmp_path / "orders.xlsx")["Orders"].values)
    assert [(row[2], row[5]) for row in cells[1:]] == stored


def test_holdings_are_shown_and_a_trade_can_be_tried_on_them(invoke, tmp_path):
    (tmp_path / "own.csv").write_text("ticker,lots\nAAAA,10\n")
    shown = invoke("holdings", tmp_path / "own.csv", "--portfolio", "own", "--date", DAYS[-1])
    assert f"Rp{1000 * CLOSES[-1, 0]:,.0f}" in shown.stdout
    tried = invoke("what-if", "--portfolio", "own", "--sell", "aaaa=10").stdout
    [var] = [line.split() for line in tried.splitlines() if line.startswith("VaR 99%")]
    assert var[2] != "Rp0" and var[4] == "Rp0"


def test_a_check_fails_for_a_trade_that_breaks_a_limit(replay, invoke):
    replay[0].settings_file.write_text(
        "[portfolios.default.limits]\nlisted_share = 0.1\nweight = 0.5"
    )
    passed, failed = (invoke("what-if", "--check", "--buy", f"AAAA={n}") for n in (1, 9000))
    assert (passed.exit_code, failed.exit_code) == (0, 1)
    assert "BREACH" in failed.stdout and "not checked" in passed.stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("rebalance --portfolio nope", "choose from default"),
        ("rebalance --from 2025-02-01 --as-of 2025-01-01", "is after"),
        ("orders --as-of 2020-01-01", "no rebalance"),
        ("orders --format xlsx", "--output"),
        ("what-if --buy BBCA", "BBCA=10"),
        ("holdings --portfolio own", "name a file"),
    ],
)
def test_a_mistake_is_answered_with_its_cure(invoke, arguments, message):
    with pytest.raises(InputError, match=message):
        invoke(*arguments.split())
