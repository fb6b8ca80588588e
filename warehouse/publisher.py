"""Publishes the working database twice: as the snapshot for users, and as idxrisk's own copy."""

import logging
from contextlib import AbstractContextManager
from pathlib import Path

from schemas.home import Home
from warehouse.atomic_writes import log_of, replacing
from warehouse.connection import attach, sql_literal
from warehouse.lock import writer_lock
from warehouse.migrate import migrate
from warehouse.reader import has_snapshot, snapshot_file
from warehouse.snapshot_files import remove_upgraded_copies
from warehouse.spare_file import is_unused, replacing_with_copy

RECORDS = (
    "runs",
    "alerts",
    "alert_acknowledgements",
    "audits",
    "changes",
    "internal.alert_deliveries",
    "internal.failing_destinations",
)

logger = logging.getLogger(__name__)


def publish(home: Home) -> None:
    """Replace each copy in one rename. The working database must be closed."""
    with writer_lock(home):
        if log_of(home.working).exists():
            with attach(home.working, read_only=False) as warehouse:
                warehouse.execute("CHECKPOINT")
        # The users' first: its old file is then the spare for ours, which a dashboard holds open.
        _copy_for_users(home, home.working)
        with _copying(home, home.working, home.published):
            pass
        remove_upgraded_copies(home)


def publish_records(home: Home) -> None:
    """Publish only the runs, alerts and audits: readers see that a run failed, not half of it."""
    with writer_lock(home):
        if has_snapshot(home):
            new_edition = _copying(home, snapshot_file(home), home.published)
        else:
            new_edition = replacing(home.published, home.working.with_name("draft.duckdb"))
        with new_edition as draft, attach(draft, read_only=False) as snapshot:
            migrate(snapshot)
            snapshot.execute(f"ATTACH {sql_literal(home.working)} AS working (READ_ONLY)")
            for table in RECORDS:
                snapshot.execute(f"DELETE FROM {table}; INSERT INTO {table} FROM working.{table}")
            snapshot.execute("CHECKPOINT")
        _copy_for_users(home, home.published)
        remove_upgraded_copies(home)


def remove_stray_log(home: Home) -> None:
    """A client that still writes to an earlier snapshot puts its log beside the present one.

    Other clients then cannot open that.
    """
    if log_of(home.snapshot).exists() and is_unused(home.snapshot):
        log_of(home.snapshot).unlink(missing_ok=True)


def _copy_for_users(home: Home, source: Path) -> None:
    try:
        with _copying(home, source, home.snapshot):
            pass
    except (PermissionError, IsADirectoryError) as error:  # a Windows disk, while it is open there
        logger.error("%s was not replaced, and has older figures: %s", home.snapshot, error)


def _copying(home: Home, source: Path, target: Path) -> AbstractContextManager[Path]:
    return replacing_with_copy(target, source, home.working.with_name("spare.duckdb"))
