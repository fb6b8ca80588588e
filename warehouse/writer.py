"""The private working database, which one run at a time may open."""

from collections.abc import Iterator
from contextlib import contextmanager

from filelock import FileLock

from schemas.home import Home
from warehouse.connection import Warehouse, attach, sql_literal
from warehouse.migrate import migrate, refuse_newer

MEMORY_LIMIT = "2GB"
"""DuckDB would otherwise cache up to 80% of the machine's memory. Beyond this it spills to disk."""


@contextmanager
def writer_lock(home: Home) -> Iterator[None]:
    """Wait until no other run is writing. The holder may take the lock again."""
    home.create().working.parent.mkdir(exist_ok=True)
    with FileLock(home.working.with_suffix(".lock"), is_singleton=True):
        yield


@contextmanager
def open_working(home: Home) -> Iterator[Warehouse]:
    with writer_lock(home), attach(home.working, read_only=False) as warehouse:
        spill = sql_literal(home.working.with_suffix(".spill"))
        warehouse.execute(f"SET memory_limit = '{MEMORY_LIMIT}'; SET temp_directory = {spill}")
        refuse_newer(warehouse, home.working)
        migrate(warehouse)
        yield warehouse
