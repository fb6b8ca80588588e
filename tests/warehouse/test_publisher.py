"""What analysts do to warehouse.duckdb, from processes of their own."""

import os
import subprocess
import sys
from contextlib import contextmanager

import duckdb
import psutil
import pytest

from schemas.errors import IdxriskError
from tasks.run import start_run
from warehouse.backup import back_up, restore_backup
from warehouse.console import run_query
from warehouse.publisher import remove_stray_log
from warehouse.reader import LiveSnapshot, query_snapshot, snapshot_file
from warehouse.spare_file import replacing_with_copy

ANALYST = """
import duckdb, sys
database = duckdb.connect(sys.argv[1], read_only=sys.argv[2] == "True")
for statement in sys.stdin:
    print(database.execute(statement).fetchall(), flush=True)
"""


@contextmanager
def analyst(home, read_only=False):
    line = [sys.executable, "-c", ANALYST, home.snapshot, str(read_only)]
    with subprocess.Popen(line, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as client:

        def ask(statement):
            print(statement, file=client.stdin, flush=True)
            return client.stdout.readline().strip()

        assert ask("SELECT 1") == "[(1,)]"
        yield ask


def publish_mark(home, number):
    with start_run(home, "daily") as run:
        run.warehouse.execute(f"CREATE OR REPLACE TABLE marks AS SELECT {number} AS mark")


def our_mark(home):
    return query_snapshot(home, "FROM marks").item()


def users_mark(home):
    with duckdb.connect(home.snapshot, read_only=True) as client:
        return client.sql("FROM marks").fetchall()[0][0]


@pytest.fixture
def home(migrated_home):
    publish_mark(migrated_home, 1)
    return migrated_home


def test_a_client_that_writes_stops_no_reader_and_no_run(home):
    dashboard = LiveSnapshot(home)
    with dashboard.open() as page:
        assert page.scalar("FROM marks") == 1
    with analyst(home) as ask:
        assert our_mark(home) == 1
        assert run_query(snapshot_file(home), "FROM marks").rows.item() == 1
        for number in (2, 3):
            publish_mark(home, number)
        assert ask("FROM marks") == "[(1,)]"

        ask("DROP TABLE runs")
        assert home.snapshot.with_suffix(".duckdb.wal").exists()
        with dashboard.open() as page:
            assert page.scalar("FROM marks") == our_mark(home) == 3
        remove_stray_log(home)
        assert users_mark(home) == 3


def test_a_client_that_only_reads_keeps_the_figures_that_it_opened(home):
    with analyst(home, read_only=True) as ask:
        publish_mark(home, 2)
        assert ask("FROM marks") == "[(1,)]"
    assert users_mark(home) == 2


@pytest.mark.parametrize("harm", ["edited", "overwritten", "deleted"])
def test_harm_to_the_snapshot_reaches_no_figure_or_backup_and_is_mended(home, harm):
    if harm == "edited":
        with duckdb.connect(home.snapshot) as client:
            client.execute("UPDATE marks SET mark = 7; DROP TABLE alerts")
    else:
        home.snapshot.write_text("text") if harm == "overwritten" else home.snapshot.unlink()
    assert our_mark(home) == 1
    backup = back_up(home)

    home.working.unlink()
    with pytest.raises(IdxriskError, match="down"), start_run(home, "daily"):
        raise IdxriskError("The feed is down.")
    assert (our_mark(home), users_mark(home)) == (1, 1)
    restore_backup(home, backup)
    assert our_mark(home) == 1


def test_a_copy_is_exact_writes_what_changed_and_spares_a_linked_file(tmp_path):
    source, target, spare = (tmp_path / name for name in ("source", "target", "spare"))

    def bytes_written_for(content):
        source.write_bytes(content)
        before = psutil.Process().io_counters().write_chars
        with replacing_with_copy(target, source, spare):
            written = psutil.Process().io_counters().write_chars - before
        assert target.read_bytes() == content
        return written

    history = bytes(range(256)) * 40_000
    for _ in range(2):
        bytes_written_for(history)
    assert bytes_written_for(history[:5_000_000] + b"!" + history[5_000_001:] + b"new") < 600_000
    assert bytes_written_for(history[:1_000_000]) == 0

    os.link(target, tmp_path / "kept")
    for _ in range(2):
        bytes_written_for(b"other")
    assert (tmp_path / "kept").read_bytes() == history[:1_000_000]
