"""Replaces files so that a kill, a power cut or a full disk leaves the old one or the new one."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb

from schemas.errors import IdxriskError

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextmanager
def replacing(target: Path, draft: Path) -> Iterator[Path]:
    """Write `draft` in the block; it then becomes `target`. Both are on one file system."""
    remove_database(draft)
    try:
        with explaining_no_room(target.parent):
            yield draft
            move_into_place(draft, target)
    finally:
        remove_database(draft)


def move_into_place(draft: Path, target: Path) -> None:
    _sync(draft)
    # DuckDB would replay the old database's log onto the new one.
    log_of(target).unlink(missing_ok=True)
    draft.replace(target)
    _sync(target.parent)


@contextmanager
def explaining_no_room(folder: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, duckdb.Error) as error:
        # DuckDB gives the system's words, not its number.
        if not any(os.strerror(number) in str(error) for number in NO_ROOM):
            raise
        raise IdxriskError(
            f"There is no room to write in {folder}. The published warehouse is whole: "
            "free some disk space, and run the command again."
        ) from error


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def log_of(database: Path) -> Path:
    """Its write-ahead log."""
    return database.with_name(f"{database.name}.wal")


def remove_database(database: Path) -> None:
    database.unlink(missing_ok=True)
    log_of(database).unlink(missing_ok=True)
