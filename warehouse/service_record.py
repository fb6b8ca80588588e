"""The record that `idxrisk serve` keeps in its home: where it is, and whether it is well."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from schemas.errors import IdxriskError
from schemas.home import Home


@dataclass(frozen=True)
class Service:
    pid: int
    dashboard_url: str
    api_url: str | None
    """Its own Prefect server, unless it uses a team's."""
    fault: str | None = None
    """Which of its parts keep dying."""


def find_service(home: Home) -> Service | None:
    """The running service. Its lock decides, since a killed one leaves its record behind."""
    if not _record(home).exists():
        return None
    try:
        with _lock(home).acquire(timeout=0):
            return None
    except OSError:  # it is held, or we may only read this home and cannot tell
        try:
            return Service(**json.loads(_record(home).read_text()))
        except (OSError, ValueError):  # it is just starting or stopping
            return None


@contextmanager
def sole_service(home: Home) -> Iterator[None]:
    """Be the only service of this home."""
    lock = _lock(home)
    try:
        lock.acquire(timeout=1)  # find_service holds the lock for an instant
    except Timeout:
        other = find_service(home)
        where = f" as process {other.pid}, at {other.dashboard_url}" if other else ""
        raise IdxriskError(f"`idxrisk serve` already runs for {home.root}{where}.") from None
    try:
        _record(home).unlink(missing_ok=True)
        yield
    finally:
        _record(home).unlink(missing_ok=True)
        lock.release()


def announce_service(home: Home, service: Service) -> None:
    """Let commands find the service. Call it inside `sole_service`."""
    draft = _record(home).with_suffix(".draft")
    draft.write_text(json.dumps(asdict(service)))
    draft.replace(_record(home))


def _record(home: Home) -> Path:
    return home.prefect / "serve.json"


def _lock(home: Home) -> FileLock:
    home.prefect.mkdir(parents=True, exist_ok=True)
    return FileLock(home.prefect / "serve.lock")
