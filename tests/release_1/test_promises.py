"""What was written against release 1, and what was stored with it, keeps working."""

import hashlib
from datetime import date
from pathlib import Path

import polars as pl
import pytest
from typer.testing import CliRunner

import idxrisk
from idxrisk.cli.main import build_app
from tests.release_1.make_home import DAYS, LAST_STORED, market
from tests.release_1.public_names import ANY_TEXT, public_names
from warehouse.backup import restore_backup
from warehouse.connection import attach
from warehouse.migrate import MIGRATIONS
from warehouse.writer import open_working

RELEASED_MIGRATIONS = "69deb80b71eaa21e3e080b9d5b6de6acd3e353b6bdeac0a01789575ccd906d2d"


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


def test_no_public_name_has_gone(old_home):
    released = Path(__file__).with_name("names.txt").read_text().splitlines()
    assert len(released) > 1000
    names = public_names(old_home.root)
    # A setting that had a few choices still takes them if it now takes any text.
    gone = [name for name in released if not {name, f"{name.split(' = ')[0]} = {ANY_TEXT}"} & names]
    assert gone == []


def test_no_released_migration_is_edited():
    text = b"".join(MIGRATIONS[version].read_bytes() for version in range(1, 7))
    assert hashlib.sha256(text).hexdigest() == RELEASED_MIGRATIONS, "add a new migration instead"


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
        (["status"], "3 open"),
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
    assert expected in result.output
    assert (old_home.snapshot.read_bytes(), old_home.working.read_bytes()) == stored


def test_it_runs_on(old_home, command, prefect_server):
    before = stored_rows(old_home.snapshot)
    for table, name in zip(market(), ("prices.csv", "IHSG.csv"), strict=True):
        table.filter(pl.col("date") > LAST_STORED).write_csv(old_home.inbox / name)
    result = command(old_home, "run")
    assert result.returncode == 0, result.stderr
    after = stored_rows(old_home.snapshot)

    unchanged = ("portfolio_holdings", "portfolio_weights", "portfolio_ledger", "quarantine")
    for name in unchanged:
        assert lost_rows(before[name], after[name]).is_empty(), name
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
        ("default", "fund", "weekly"), DAYS[-1]
    )
