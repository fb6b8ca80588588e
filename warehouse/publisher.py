"""Publishes the working database as the snapshot that everyone reads."""

import shutil
from contextlib import AbstractContextManager
from pathlib import Path

from schemas.home import Home
from warehouse.atomic_writes import replacing
from warehouse.connection import attach, sql_literal
from warehouse.lock import writer_lock
from warehouse.migrate import migrate

RECORDS = ("runs", "alerts", "audits", "internal.alert_deliveries")


def publish(home: Home) -> None:
    """Replace the snapshot in one rename. The working database must be closed."""
    with writer_lock(home), _new_snapshot(home) as draft:
        with attach(home.working, read_only=False) as warehouse:
            warehouse.execute("CHECKPOINT")
        shutil.copyfile(home.working, draft)


def publish_records(home: Home) -> None:
    """Publish only the runs, alerts and audits: readers see that a run failed, not half of it."""
    with writer_lock(home), _new_snapshot(home) as draft:
        if home.snapshot.exists():
            shutil.copyfile(home.snapshot, draft)
        with attach(draft, read_only=False) as snapshot:
            migrate(snapshot)
            snapshot.execute(f"ATTACH {sql_literal(home.working)} AS working (READ_ONLY)")
            for table in RECORDS:
                snapshot.execute(f"DELETE FROM {table}; INSERT INTO {table} FROM working.{table}")
            snapshot.execute("CHECKPOINT")


def _new_snapshot(home: Home) -> AbstractContextManager[Path]:
    return replacing(home.snapshot, home.working.with_name("draft.duckdb"))
