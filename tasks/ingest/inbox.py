"""Ingests the files dropped into the inbox, and keeps each one afterwards."""

import shutil
import signal
import sys
import time
from dataclasses import replace
from pathlib import Path

from marketfiles.reading import ReadOptions
from schemas.calendar import jakarta_now
from tasks.ingest.from_paths import load_files
from tasks.ingest.report import IngestReport
from tasks.run import Run
from tasks.step import step
from warehouse.alerts import Alert, store_alerts

UNFINISHED_SUFFIXES = (".part", ".partial", ".crdownload", ".download", ".filepart", ".tmp")
QUIET_SECONDS = 1.0
"""A file counts as finished once nothing has been written to it for so long."""


@step("Ingest the inbox")
def ingest_inbox(run: Run) -> IngestReport:
    """Files end up under ingested/ or unreadable/ in the home. Unfinished ones stay.

    It is the kept copy that is read, and the original is removed only once its rows are stored.
    """
    inbox, now = run.home.inbox, jakarta_now()
    folder = f"{now:%Y-%m-%d_%H%M%S}_{run.id[:8]}"
    kept, refused = run.home.root / "ingested" / folder, run.home.root / "unreadable" / folder
    found = _finished_files(run)
    if not found:
        return IngestReport()
    originals = {_copy(path, kept / path.relative_to(inbox)): path for path in found}
    report, unreadable = load_files(run, list(originals), ReadOptions())

    alerts = []
    for file in unreadable:
        moved = _copy(file.path, refused / file.path.relative_to(kept))
        file.path.unlink()
        message = file.message.replace(str(file.path), str(moved))
        alerts.append(Alert(now.date(), file.path.name, "unreadable_file", message))
    store_alerts(run.warehouse, run.id, alerts)
    for path, state in found.items():
        # One that has grown since is left for the next run.
        if _state(path) == state:
            path.unlink()
    return replace(report, unreadable=tuple(alert.message for alert in alerts))


def _finished_files(run: Run) -> dict[Path, tuple[int, int] | None]:
    inbox = run.home.inbox
    before = {
        path: _state(path)
        for path in sorted(inbox.rglob("*"))
        if path.is_file()
        and path.suffix.lower() not in UNFINISHED_SUFFIXES
        and not any(part.startswith((".", "~$")) for part in path.relative_to(inbox).parts)
    }
    last_write = max((state[0] / 1e9 for state in before.values() if state), default=0)
    time.sleep(min(max(last_write + QUIET_SECONDS - time.time(), 0), QUIET_SECONDS))
    finished = {}
    for path, state in before.items():
        try:
            if state == _state(path) and not _is_open_for_writing(path):
                finished[path] = state
            else:
                run.note(f"{path} is still being written; the next run takes it.")
        except OSError as error:
            run.note(f"{path} cannot be opened ({error.strerror}), and stays in the inbox.")
    return finished


def _state(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except FileNotFoundError:
        return None
    return status.st_mtime_ns, status.st_size


def _is_open_for_writing(path: Path) -> bool:
    """Linux refuses a read lease on such a file, which shows a transfer that has stalled."""
    with path.open("rb") as file:
        if sys.platform != "linux":
            return False
        import fcntl

        try:
            # Should a writer come just now, the usual signal would end this process.
            fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
            fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
        except OSError as error:
            # Any other refusal means another user's file, or a file system without leases.
            return isinstance(error, BlockingIOError)
    return False


def _copy(path: Path, target: Path) -> Path:
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.copy2(path, target)
    return target
