from pathlib import Path
from zipfile import ZipFile

import pytest

from schemas.errors import IdxriskError, InputError
from schemas.home import Home
from schemas.settings import load_settings
from tasks.run import start_run
from warehouse.backup import back_up, restore_backup
from warehouse.reader import query_snapshot

pytestmark = pytest.mark.usefixtures("migrated_home")


def mark(home, number):
    with start_run(home, "ingest") as run:
        run.warehouse.execute(f"CREATE OR REPLACE TABLE marks AS SELECT {number}")


def marked(home):
    return query_snapshot(home, "FROM marks").item()


def test_a_backup_brings_figures_and_settings_to_a_new_home(home, tmp_path, command):
    home.settings_file.write_text("[forecasts]\nwindow = 500")
    mark(home, 1)
    backup = Path(command(home, "backup").stdout.strip())
    other = Home.locate(tmp_path / "other")

    assert command(other, "restore", backup).returncode == 0
    assert marked(other) == 1
    with start_run(other, "daily") as run:
        assert run.warehouse.scalar("FROM marks") == 1
    assert load_settings(other).forecasts.window == 500


def test_a_restore_can_be_undone(home):
    mark(home, 1)
    backup = back_up(home)
    mark(home, 2)
    replaced = restore_backup(home, backup)
    assert marked(home) == 1
    restore_backup(home, replaced)
    assert marked(home) == 2
    with pytest.raises(InputError, match="exists"):
        back_up(home, backup)


def test_what_is_not_a_sound_backup_changes_nothing(home, tmp_path):
    mark(home, 1)
    sound = back_up(home).read_bytes()
    mark(home, 2)
    half = len(sound) // 2
    (tmp_path / "cut.zip").write_bytes(sound[:half])
    (tmp_path / "flipped.zip").write_bytes(sound[:half] + bytes(64) + sound[half + 64 :])
    with ZipFile(tmp_path / "foreign.zip", "w") as packed:
        packed.writestr("warehouse.duckdb", "text")

    for name in ("cut.zip", "flipped.zip", "foreign.zip", "absent.zip"):
        with pytest.raises(InputError, match=name):
            restore_backup(home, tmp_path / name)
    with start_run(home, "daily") as run:
        assert run.warehouse.scalar("FROM marks") == marked(home) == 2


def test_a_backup_from_a_newer_version_is_refused(home, tmp_path):
    with start_run(home, "ingest") as run:
        run.warehouse.execute("INSERT INTO internal.migrations VALUES (999, now())")
    other = Home.locate(tmp_path / "other")
    with pytest.raises(IdxriskError, match="upgrade idxrisk"):
        restore_backup(other, back_up(home))
    assert not other.snapshot.exists()
