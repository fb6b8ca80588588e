"""Forecasts, scores and alerts follow the inputs, whatever commands came before."""

import polars as pl
import pytest

from tests.commands import open_commands
from tests.portfolio_desk import DAYS, changed, quotes

SLOW = '"arma_garch", "arma_gjr", "capm_armax", "apt_lagged"'
SETTINGS = (
    "[forecasts]\nfirst_run_days = 5\n[alerts]\nmodel = 'ewma'\n"
    f"[models]\ndisabled = [{SLOW}, {{}}]\n[portfolios]\n"
)
PRICES = quotes().filter(pl.col("ticker").is_in(["AAAA", "BBBB"]))
STORED_DAYS = "SELECT ticker, count(DISTINCT as_of) FROM var_history GROUP BY ALL ORDER BY ALL"
FIGURES = "SELECT * EXCLUDE run_id FROM var_history ORDER BY ALL"


@pytest.fixture
def desk(tmp_path, empty_warehouse, monkeypatch):
    monkeypatch.setattr("flows.evening.keep_up_portfolios", lambda run: None)
    with open_commands(tmp_path / "home", empty_warehouse) as commands:
        commands.configure(SETTINGS.format(""))
        yield commands


def mistyped(day):
    return changed(PRICES, "AAAA", day, close=(pl.col("previous") * 0.09).round() * 10)


@pytest.mark.long
@pytest.mark.parametrize("is_renamed_first", [False, True])
def test_backfilled_days_stay_when_a_rename_comes_and_goes(desk, is_renamed_first):
    is_new = (pl.col("ticker") == "AAAA") & (pl.col("date") >= DAYS[-10])
    prices = PRICES.with_columns(ticker=pl.when(is_new).then(pl.lit("NNNN")).otherwise("ticker"))
    renames = desk.write("renames.csv", f"old_ticker,new_ticker,date\nAAAA,NNNN,{DAYS[-10]}\n")
    desk.ingest(desk.write("prices.csv", prices), *[renames] * is_renamed_first)
    desk.backfill()
    desk.run(renames)
    assert desk.rows(STORED_DAYS) == [("BBBB", len(DAYS)), ("NNNN", len(DAYS))]
    desk.withdraw(renames)
    assert desk.rows(STORED_DAYS) == [("AAAA", len(DAYS) - 10), ("BBBB", len(DAYS)), ("NNNN", 10)]


def test_backfilled_days_come_back_with_a_file_that_was_withdrawn(desk):
    file = desk.write("prices.csv", PRICES)
    desk.ingest(file)
    desk.backfill()
    before = desk.rows(FIGURES)
    desk.withdraw(file)
    assert desk.rows("FROM latest_risk") == desk.rows("FROM backtests") == []
    desk.run(file)
    assert desk.rows(FIGURES) == before


def test_a_disabled_model_keeps_a_true_history_and_is_not_current(desk):
    desk.ingest(desk.write("prices.csv", PRICES.filter(pl.col("date") < DAYS[-1])))
    desk.backfill()
    right = desk.rows("SELECT var FROM var_history WHERE model = 'historical' ORDER BY ALL")
    desk.run(desk.write("wrong.csv", mistyped(DAYS[-20]).filter(date=DAYS[-20])))
    desk.configure(SETTINGS.format('"historical"'))
    desk.run(desk.write("right.csv", PRICES))

    assert desk.rows("SELECT var FROM var_history WHERE model = 'historical' ORDER BY ALL") == right
    for current in ("latest_risk", f"risk_on('{DAYS[-1]}')"):
        assert desk.rows(f"FROM {current} WHERE model = 'historical'") == []


def test_the_right_close_corrects_the_alert_of_a_wrong_one_however_late(desk):
    wrong = mistyped(DAYS[-9])
    breach = f"FROM alerts WHERE (rule, subject, as_of) = ('breach', 'AAAA', DATE '{DAYS[-9]}')"
    desk.run(desk.write("first.csv", wrong.filter(pl.col("date") <= DAYS[-9])))
    assert desk.rows(f"SELECT closed_on, corrected_at {breach}") == [(None, None)]
    desk.run(desk.write("later.csv", wrong))
    assert desk.rows(f"SELECT closed_on, corrected_at {breach}") == [(DAYS[-8], None)]
    desk.run(desk.write("right.csv", PRICES))
    assert desk.value(f"SELECT message {breach} AND corrected_at NOTNULL").startswith("Corrected")

    desk.run()
    assert set(+desk.last_run.counts) <= {"alerts_raised"}, "a run with nothing to do does nothing"


def test_a_run_skips_the_portfolios_only_while_nothing_has_changed(tmp_path, empty_warehouse):
    def is_skipped():
        desk.run()
        return "Update portfolios" not in desk.last_run.step_seconds

    with open_commands(tmp_path / "home", empty_warehouse) as desk:
        desk.configure(SETTINGS.format("") + 'own.holdings = "own.csv"')
        desk.ingest(desk.write("prices.csv", PRICES.filter(pl.col("date") >= DAYS[-30])))
        for lots in (1, 2):
            desk.write("own.csv", f"date,ticker,lots\n{DAYS[-1]},AAAA,{lots}\n")
            assert [is_skipped(), is_skipped()] == [False, True]
            assert desk.rows("SELECT shares FROM portfolio_positions") == [(100 * lots,)]


def test_a_backfill_under_other_settings_is_undone_by_the_next_run(desk):
    desk.run(desk.write("prices.csv", PRICES.filter(pl.col("date") >= DAYS[-30])))
    before = desk.rows(FIGURES)
    desk.configure(SETTINGS.format("").replace("= 5", "= 5\nconfidences = [0.9]"))
    desk.backfill(first=DAYS[-1])
    desk.configure(SETTINGS.format(""))
    desk.run()
    assert desk.rows(FIGURES) == before
