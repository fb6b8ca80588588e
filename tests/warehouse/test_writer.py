import subprocess
import sys
from zipfile import ZipFile

import pytest

from schemas.errors import IdxriskError
from tasks.run import start_run
from warehouse import migrate, reader, writer
from warehouse.connection import attach
from warehouse.health import check_health
from warehouse.lock import is_locked
from warehouse.reader import query_snapshot

RUN = """
import sys
from schemas.home import Home
from tasks.run import start_run

with start_run(Home.locate(sys.argv[1]), "backfill") as run:
    run.warehouse.execute("INSERT INTO marks VALUES (2)")
    print("writing", flush=True)
    sys.stdin.readline()
"""


def start(script, *arguments):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    return subprocess.Popen([sys.executable, "-c", script, *arguments], text=True, **pipes)


def column(home, sql):
    return query_snapshot(home, sql).to_series().to_list()


@pytest.fixture
def home(migrated_home):
    with start_run(migrated_home, "ingest") as run:
        run.warehouse.execute("CREATE TABLE marks AS SELECT 1::UBIGINT AS mark")
    return migrated_home


def test_a_second_run_waits_naming_the_first_and_both_end_well(home):
    first = start(RUN, home.root)
    first.stdout.readline()
    second = start(RUN, home.root)
    waiting = second.stderr.readline()
    assert "the backfill run" in waiting
    assert f"process {first.pid}" in waiting
    assert is_locked(home)
    assert check_health(home).failure is None

    for process in (first, second):
        process.communicate("\n")
        assert process.returncode == 0
    assert column(home, "FROM marks") == [1, 2, 2]


def test_a_killed_run_frees_the_lock_shows_as_failed_and_publishes_nothing(home):
    killed = start(RUN, home.root)
    killed.stdout.readline()
    killed.kill()
    killed.communicate()
    assert not is_locked(home)
    assert check_health(home).state == "failed"
    assert column(home, "FROM marks") == [1]

    with start_run(home, "daily"):
        pass
    states = column(home, "SELECT state FROM runs ORDER BY started_at")
    assert states == ["completed", "crashed", "completed"]
    assert check_health(home).failure is None


@pytest.mark.long
@pytest.mark.parametrize("full_from", ["the step", "publishing"])
def test_a_full_disk_leaves_the_snapshot_whole_and_is_told(home, webhook, monkeypatch, full_from):
    monkeypatch.setenv("IDXRISK_ALERT_URLS", webhook.url)
    # A limit on the size of files makes the kernel refuse writes, as a full disk does.
    script = f"""
import resource, sys
import tasks.run
from schemas.errors import IdxriskError
from schemas.home import Home

def fill_disk():
    resource.setrlimit(resource.RLIMIT_FSIZE, (500_000, 500_000))

publish = tasks.run.publish
tasks.run.publish = lambda home: (fill_disk(), publish(home))
try:
    with tasks.run.start_run(Home.locate(sys.argv[1]), "daily") as run:
        if {full_from == "the step"}:
            fill_disk()
        run.warehouse.execute("INSERT INTO marks SELECT hash(range) FROM range(300000)")
except IdxriskError as error:
    print(error)
"""
    assert "free some disk space" in start(script, home.root).communicate()[0]
    assert column(home, "FROM marks") == [1]
    assert check_health(home).state == "failed"
    assert ["no room" in message["message"] for message in webhook.messages] == [True]

    with start_run(home, "daily"):
        pass
    assert check_health(home).failure is None
    assert not list(home.root.rglob("draft*"))


def test_a_lost_working_database_starts_again_from_the_snapshot(home):
    home.working.write_text("damaged")
    with pytest.raises(IdxriskError, match="delete it"), start_run(home, "daily"):
        pass
    home.working.unlink()
    with start_run(home, "daily"):
        pass
    assert column(home, "FROM marks") == [1]


def test_a_migration_takes_a_backup_first(home, tmp_path, monkeypatch):
    old = migrate.FORMAT_VERSION
    (tmp_path / "next.sql").write_text("DELETE FROM marks")
    monkeypatch.setitem(migrate.MIGRATIONS, old + 1, tmp_path / "next.sql")
    for module in (migrate, reader, writer):
        monkeypatch.setattr(module, "FORMAT_VERSION", old + 1)
    for _ in range(2):
        with start_run(home, "daily"):
            pass

    assert column(home, "FROM marks") == []
    [backup] = home.backups.iterdir()
    with ZipFile(backup) as packed:
        packed.extractall(tmp_path)
    with attach(tmp_path / "warehouse.duckdb", read_only=True) as before:
        assert (migrate.format_version(before), before.scalar("FROM marks")) == (old, 1)


@pytest.mark.parametrize("has_working", [True, False])
def test_a_newer_warehouse_is_refused_untouched(home, has_working):
    with start_run(home, "daily") as run:
        run.warehouse.execute("INSERT INTO internal.migrations VALUES (999, now())")
    if not has_working:
        home.working.unlink()
    before = {path: path.read_bytes() for path in home.root.rglob("*.duckdb*")}

    with pytest.raises(IdxriskError, match=r"format 999.*upgrade"), start_run(home, "daily"):
        pass
    assert {path: path.read_bytes() for path in home.root.rglob("*.duckdb*")} == before
