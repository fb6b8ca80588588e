"""What was written against an earlier release, and what was stored with it, keeps working."""

from datetime import date

import polars as pl
import pytest
from typer.testing import CliRunner

import idxrisk
from benchmarks.releases import PROJECT
from idxrisk.cli.main import build_app
from tests.releases.public_names import ANY_TEXT, public_names
from tests.releases.recipes import (
    DAYS,
    HERE,
    LAST_STORED,
    RECIPES,
    market,
    migration_digests,
    unpack_home,
)
from warehouse.backup import restore_backup
from warehouse.connection import attach
from warehouse.writer import open_working


def stored_rows(path):
    with attach(path, read_only=True) as warehouse:
        names = warehouse.frame(
            "SELECT table_name FROM information_schema.tables WHERE table_schema = 'main'"
        )["table_name"]
        return {name: warehouse.frame(f"FROM {name}") for name in names}


def lost_rows(before, after, keys=None):
    keys = keys or before.columns
    return before.select(keys).join(after.select(keys), keys, "anti", nulls_equal=True)


def assert_nothing_lost(before, after):
    assert sum(rows.height > 0 for rows in before.values()) > 25
    assert [name for name, rows in before.items() if lost_rows(rows, after[name]).height] == []


def kept_lines(release, name):
    return (HERE / str(release) / name).read_text().splitlines()


def test_no_public_name_has_gone(tmp_path):
    released = sorted({name for release in RECIPES for name in kept_lines(release, "names.txt")})
    assert len(released) > 1000
    names = public_names(unpack_home(1, tmp_path).root)
    # A setting that had a few choices still takes them if it now takes any text.
    gone = [name for name in released if not {name, f"{name.split(' = ')[0]} = {ANY_TEXT}"} & names]
    assert gone == []


def test_no_released_migration_is_edited(release):
    edited = set(kept_lines(release, "migrations.txt")) - set(migration_digests(PROJECT))
    assert not edited, "add a new migration instead"


def test_migrating_loses_no_row(old_home):
    before = stored_rows(old_home.snapshot)
    with open_working(old_home):
        pass
    assert_nothing_lost(before, stored_rows(old_home.working))


def test_its_backup_is_restored_whole(old_home, home):
    restore_backup(home, next(old_home.backups.glob("*-backup.zip")))
    assert_nothing_lost(stored_rows(old_home.snapshot), stored_rows(home.snapshot))


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["status"], "{alerts} open"),
        (["sql", "SELECT max(as_of) FROM portfolio_history"], "2025-01-31"),
        (["orders", "--portfolio", "weekly", "--as-of", "2024-12-02"], "ZAAA"),
        (["what-if", "--portfolio", "fund", "--buy", "ZBBB=10"], "ZBBB"),
        (["quarantine", "list"], "weekend"),
        (["report", "--output", "report.html"], "report.html"),
        (["report", "--output", "report.xlsx"], "report.xlsx"),
    ],
)
def test_a_command_that_only_reads_needs_no_migration(old_home, monkeypatch, arguments, expected):
    monkeypatch.chdir(old_home.root.parent)
    stored = old_home.snapshot.read_bytes(), old_home.working.read_bytes()
    result = CliRunner().invoke(
        build_app(), ["--home", str(old_home.root), *arguments], catch_exceptions=False
    )
    alerts = idxrisk.query("SELECT count(*) FROM alerts WHERE closed_on IS NULL", old_home.root)
    assert expected.format(alerts=alerts.item()) in result.output
    assert (old_home.snapshot.read_bytes(), old_home.working.read_bytes()) == stored


def test_it_runs_on(old_home, command, prefect_server):
    before = stored_rows(old_home.snapshot)
    for table, name in zip(market(), ("prices.csv", "IHSG.csv"), strict=True):
        table.filter(pl.col("date") > LAST_STORED).write_csv(old_home.inbox / name)
    result = command(old_home, "run")
    assert result.returncode == 0, result.stderr
    after = stored_rows(old_home.snapshot)

    unchanged = ("portfolio_holdings", "portfolio_weights", "portfolio_ledger", "quarantine")
    # A return that is worked out again can differ in its last bit.
    rounded = pl.selectors.by_name("log_return", require_all=False).round(15)
    for name in unchanged:
        old, new = (tables[name].with_columns(rounded) for tables in (before, after))
        assert lost_rows(old, new).is_empty(), name
    assert lost_rows(before["alerts"], after["alerts"], ["as_of", "subject", "rule"]).is_empty()
    forecast = ["ticker", "as_of", "model", "confidence", "var"]
    kept = pl.concat(
        after[name].select(forecast) for name in ("var_history", "superseded_forecasts")
    )
    assert lost_rows(before["var_history"], kept, forecast).is_empty()

    # The upgrade itself orders nothing: the next orders are those of February's first day.
    orders = ["portfolio", "as_of", "ticker", "ordered_lots"]
    new_orders = lost_rows(after["portfolio_orders"], before["portfolio_orders"], orders)
    assert set(new_orders["as_of"]) == {date(2025, 2, 3)}
    newest = "SELECT portfolio, max(as_of) FROM portfolio_history WHERE var_idr > 0 GROUP BY ALL"
    assert dict(idxrisk.query(newest, old_home.root).rows()) == dict.fromkeys(
        before["portfolios"]["portfolio"], DAYS[-1]
    )

    # An auditor still finds each breach of a limit, and what had been reported before a correction.
    if "portfolio_limit_checks" in before:
        breaches = before["portfolio_limit_checks"].filter("exceeded")
        judged = ["portfolio", "as_of", "rule", "subject", "bound", "exceeded", "since"]
        assert "client" in breaches["portfolio"]
        assert lost_rows(breaches, after["portfolio_limit_checks"], judged).is_empty()
        superseded = before["superseded_portfolio_rows"]
        assert superseded.height
        assert lost_rows(superseded, after["superseded_portfolio_rows"]).is_empty()
