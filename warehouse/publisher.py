"""Publishes the working database as the snapshot that everyone reads."""

import os
import shutil

from schemas.home import Home
from warehouse.connection import attach
from warehouse.writer import writer_lock


def publish(home: Home) -> None:
    """Replace the snapshot in one rename. The working database must be closed."""
    with writer_lock(home):
        with attach(home.working, read_only=False) as warehouse:
            warehouse.execute("CHECKPOINT")
        draft = home.working.with_name("draft.duckdb")
        try:
            shutil.copyfile(home.working, draft)
            with draft.open("rb+") as copied:
                os.fsync(copied.fileno())
            draft.replace(home.snapshot)
        finally:
            draft.unlink(missing_ok=True)
