"""Signs in to the Prefect server of a running `idxrisk serve`. Does not import Prefect."""

import os
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote

from schemas.home import Home

PASSWORD_VARIABLE = "IDXRISK_PASSWORD"
PATIENCE_SECONDS = 600
"""A request to one of our servers waits while that server starts."""

_ASCII = bytes(range(128))


def client_environment(home: Home, api_url: str) -> dict[str, str]:
    """What a Prefect client needs to use the service's server."""
    values = {
        "PREFECT_API_URL": api_url,
        "PREFECT_API_AUTH_STRING": _client_login(home),
        "PREFECT_API_REQUEST_TIMEOUT": PATIENCE_SECONDS,
    }
    return {name: str(value) for name, value in values.items() if value}


def admits_us(home: Home, api_url: str) -> bool:
    """Whether that server is up, and has no password or the one that we have."""
    import httpx

    user, _, password = (_client_login(home) or "").partition(":")
    try:
        reply = httpx.get(
            f"{api_url}/admin/version", auth=(user, password), timeout=60, trust_env=False
        )
    except httpx.TransportError:
        return False
    return reply.is_success


def prefect_login() -> str | None:
    """The user's password in the form that Prefect's server and client take."""
    password = os.environ.get(PASSWORD_VARIABLE)
    return ascii_login(f"idxrisk:{password}") if password else None


def prefect_key_file(home: Home) -> Path:
    """The file of the random password that guards Prefect where there are only named users."""
    return home.prefect / "api.key"


def _client_login(home: Home) -> str | None:
    with suppress(OSError):
        return prefect_login() or f"idxrisk:{prefect_key_file(home).read_text()}"
    return None


def ascii_login(login: str) -> str:
    """Prefect's server fails on any login that is not ASCII, so other letters are escaped."""
    return quote(login, safe=_ASCII, errors="surrogateescape")
