"""The private working database, which one run at a time may open."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb

from schemas.errors import IdxriskError
from schemas.home import Home
from warehouse.atomic_writes import explaining_no_room, replacing
from warehouse.backup import archive, backup_path
from warehouse.compaction import compact
from warehouse.connection import Warehouse, attach, sql_literal
from warehouse.lock import writer_lock
from warehouse.migrate import FORMAT_VERSION, format_version, migrate, refuse_newer
from warehouse.snapshot_files import published_file

__all__ = ["open_for_writing", "open_working", "writer_lock"]

MEMORY_LIMIT = "2GB"
"""DuckDB would otherwise cache up to 80% of the machine's memory. Beyond this it spills to disk."""


@contextmanager
def open_working(home: Home) -> Iterator[Warehouse]:
    """Lock and open it, in this release's format."""
    with writer_lock(home), explaining_no_room(home.root):
        if not home.working.exists():
            _create(home)
        elif (version := _checked_version(home)) < FORMAT_VERSION:
            with attach(home.working, read_only=False) as warehouse:
                warehouse.execute("CHECKPOINT")
            archive(home, home.working, backup_path(home, f"format-{version}"))
        with open_for_writing(home.working) as warehouse:
            yield warehouse
        compact(home.working)


@contextmanager
def open_for_writing(database: Path) -> Iterator[Warehouse]:
    """Open the working database or a copy of it, which the caller has locked, and migrate it."""
    with attach(database, read_only=False) as warehouse:
        spill = sql_literal(database.with_suffix(".spill"))
        warehouse.execute(f"SET memory_limit = '{MEMORY_LIMIT}'; SET temp_directory = {spill}")
        migrate(warehouse)
        yield warehouse


def _create(home: Home) -> None:
    """Start from the snapshot where there is one: an empty database would be published over it."""
    with replacing(home.working, home.working.with_name("draft.duckdb")) as draft:
        if published := published_file(home):
            shutil.copyfile(published, draft)
            try:
                with attach(draft, read_only=True) as copy:
                    refuse_newer(copy, home.snapshot)
                    version = format_version(copy)
            except duckdb.Error as error:
                raise IdxriskError(
                    f"{published} is damaged; bring back a backup with `idxrisk restore`"
                ) from error
            if version < FORMAT_VERSION:
                archive(home, draft, backup_path(home, f"format-{version}"))
        with attach(draft, read_only=False) as warehouse:
            migrate(warehouse)
            warehouse.execute("CHECKPOINT")


def _checked_version(home: Home) -> int:
    """Read-only, because merely opening a database for writing may change it."""
    try:
        with attach(home.working, read_only=True) as warehouse:
            refuse_newer(warehouse, home.working)
            return format_version(warehouse)
    except duckdb.Error as error:
        cure = (
            "close the program that has it open; queries belong on the snapshot"
            if "Could not set lock" in str(error)
            else "if it is damaged, delete it, and the next run starts from the published snapshot"
        )
        raise IdxriskError(f"{home.working} cannot be opened: {cure}. {error}") from error
