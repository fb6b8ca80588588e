"""Copies of the warehouse to work on, so that the real one changes wholly or not at all."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager

from filelock import FileLock

from schemas.home import Home
from warehouse.atomic_writes import explaining_no_room, remove_database, replacing
from warehouse.connection import Warehouse
from warehouse.reader import has_snapshot, snapshot_file
from warehouse.writer import open_for_writing, open_working, writer_lock


@contextmanager
def draft_of_working(home: Home) -> Iterator[Warehouse]:
    """A copy of the working database. If the block ends well, one rename makes it the real one."""
    with writer_lock(home):
        with open_working(home) as warehouse:
            warehouse.execute("CHECKPOINT")
        with replacing(home.working, home.working.with_name("change.duckdb")) as draft:
            shutil.copyfile(home.working, draft)
            with open_for_writing(draft) as warehouse:
                yield warehouse
                warehouse.execute("CHECKPOINT")


@contextmanager
def scratch_copy(home: Home) -> Iterator[Warehouse]:
    """A copy of the published warehouse that is thrown away. It does not wait for the writer."""
    scratch = home.create().working.with_name("trial.duckdb")
    scratch.parent.mkdir(exist_ok=True)
    with FileLock(scratch.with_suffix(".lock")), explaining_no_room(home.root):
        remove_database(scratch)
        try:
            if has_snapshot(home):
                shutil.copyfile(snapshot_file(home), scratch)
            with open_for_writing(scratch) as warehouse:
                yield warehouse
        finally:
            remove_database(scratch)
