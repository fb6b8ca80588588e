"""Where the `idxrisk serve` of a home can be reached, if one runs. Does not import Prefect."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from schemas.errors import IdxriskError
from schemas.home import Home

PASSWORD_VARIABLE = "IDXRISK_PASSWORD"
PATIENCE_SECONDS = 600
"""A request to one of our servers waits while that server starts."""


@dataclass(frozen=True)
class Service:
    pid: int
    dashboard_url: str
    api_url: str | None
    """Its own Prefect server, unless it uses a team's."""

    def client_environment(self) -> dict[str, str]:
        """What a Prefect client needs to use this server."""
        values = {
            "PREFECT_API_URL": self.api_url,
            "PREFECT_API_AUTH_STRING": prefect_login(),
            "PREFECT_API_REQUEST_TIMEOUT": PATIENCE_SECONDS,
        }
        return {name: str(value) for name, value in values.items() if value}

    def admits_us(self) -> bool:
        """Whether its Prefect server is up, and has no password or the one that we have."""
        import httpx

        if self.api_url is None:
            return False
        user, _, password = (prefect_login() or "").partition(":")
        try:
            reply = httpx.get(
                f"{self.api_url}/admin/version", auth=(user, password), timeout=60, trust_env=False
            )
        except httpx.TransportError:
            return False
        return reply.is_success


def prefect_login() -> str | None:
    """The user's password in the form that Prefect's server, client and UI take."""
    password = os.environ.get(PASSWORD_VARIABLE)
    return f"idxrisk:{password}" if password else None


def find_service(home: Home) -> Service | None:
    """The running service. Its lock decides, since a killed one leaves its record behind."""
    if not _record(home).exists():
        return None
    try:
        with _lock(home).acquire(timeout=0):
            return None
    except Timeout:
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
    _record(home).write_text(json.dumps(asdict(service)))


def _record(home: Home) -> Path:
    return home.prefect / "serve.json"


def _lock(home: Home) -> FileLock:
    home.prefect.mkdir(parents=True, exist_ok=True)
    return FileLock(home.prefect / "serve.lock")
