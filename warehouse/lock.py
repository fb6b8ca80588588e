"""One writer at a time. The lock is the kernel's, so a dead holder's clears itself."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from schemas.calendar import jakarta_now
from schemas.errors import IdxriskError
from schemas.home import Home

GLANCE_SECONDS = 0.5
"""`is_locked` holds the lock for an instant, which is not worth a message."""


class BusyError(IdxriskError):
    """Another process is writing, and the caller would not wait."""


@contextmanager
def writer_lock(home: Home, purpose: str = "idxrisk", *, wait: bool = True) -> Iterator[None]:
    """Wait, saying for whom, until nobody else is writing. The holder may take the lock again."""
    home.create().working.parent.mkdir(exist_ok=True)
    lock = FileLock(_lock_file(home), is_singleton=True)
    try:
        lock.acquire(timeout=GLANCE_SECONDS)
    except Timeout:
        if not wait:
            raise BusyError(f"The warehouse is locked by {holder(home)}.") from None
        print(f"Waiting for {holder(home)}, which holds the write lock.", file=sys.stderr)
        lock.acquire()
    try:
        if lock.lock_counter == 1:
            since = f"{jakarta_now():%Y-%m-%d %H:%M:%S %Z}"
            with suppress(OSError):  # a full disk is reported by the work itself
                _note(home).write_text(f"{purpose} (process {os.getpid()}, since {since})")
        yield
    finally:
        lock.release()


def is_locked(home: Home) -> bool:
    if not _lock_file(home).exists():
        return False
    try:
        with FileLock(_lock_file(home)).acquire(timeout=0):
            return False
    except OSError:  # it is held, or we may only read this home and cannot tell
        return True


def holder(home: Home) -> str:
    """Who took the lock last."""
    with suppress(OSError):
        if note := _note(home).read_text():
            return note
    return "another process"


def _lock_file(home: Home) -> Path:
    return home.working.with_suffix(".lock")


def _note(home: Home) -> Path:
    return home.working.with_suffix(".holder")
