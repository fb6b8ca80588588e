"""Reading a home that an earlier release made, before any run has migrated it."""

import shutil

import duckdb
import pytest

from schemas.errors import IdxriskError
from tasks.run import start_run
from warehouse.connection import attach
from warehouse.migrate import FORMAT_VERSION, MIGRATIONS
from warehouse.reader import query_snapshot

FORMAT = "SELECT max(version) FROM internal.migrations"


@pytest.fixture
def home(home):
    with attach(home.snapshot, read_only=False) as old:
        for version in range(1, 7):
            old.connection.execute(MIGRATIONS[version].read_text())
            old.execute("INSERT INTO internal.migrations VALUES ($version, now())", version=version)
        old.execute("CREATE TABLE marks AS SELECT 1")
    return home


def test_it_is_read_in_the_new_format_and_not_changed_until_a_run(home):
    home.working.parent.mkdir()
    shutil.copyfile(home.snapshot, home.working)
    stored = [path.read_bytes() for path in (home.snapshot, home.working)]
    with duckdb.connect(home.snapshot):
        assert query_snapshot(home, FORMAT).item() == FORMAT_VERSION
    assert query_snapshot(home, "FROM marks").item() == 1
    assert [path.read_bytes() for path in (home.snapshot, home.working)] == stored

    with start_run(home, "daily"):
        pass
    assert query_snapshot(home, "FROM runs").height == 1
    assert not list(home.root.rglob("*format*.duckdb"))


def test_a_home_that_cannot_be_written_is_read_and_a_newer_file_in_it_is_seen(home):
    home.working.parent.write_text("Even root cannot make a folder here.")
    assert query_snapshot(home, FORMAT).item() == FORMAT_VERSION
    with duckdb.connect(home.snapshot) as client:
        client.execute("INSERT INTO internal.migrations VALUES (999, now())")
    with pytest.raises(IdxriskError, match="format 999"):
        query_snapshot(home, FORMAT)
    home.snapshot.write_text("damaged")
    with pytest.raises(IdxriskError, match="idxrisk restore"):
        query_snapshot(home, FORMAT)
