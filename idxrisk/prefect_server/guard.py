"""What stands in front of Prefect's API, which can run code."""

import base64
import hmac
import ipaddress
from contextlib import suppress
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from idxrisk.access.private_files import secret_key
from idxrisk.access.users import read_users
from schemas.home import Home
from tasks.running_service import ascii_login, prefect_key_file


class OwnPagesOnly:
    """For a server without a password: refuses what another site's page asks through a browser."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan" or _is_local(Headers(scope=scope)):
            await self.app(scope, receive, send)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            await PlainTextResponse("Unknown host or origin", 403)(scope, receive, send)


class ClosedToUsers:
    """For a server without a password: once the home has a named user, it asks for the home's key.

    Commands read that key from its file. No user's own password is accepted, not even an editor's.
    """

    def __init__(self, app: ASGIApp, home: Home) -> None:
        self.app = app
        self.home = home
        login = f"idxrisk:{secret_key(prefect_key_file(home))}"
        self.authorization = b"Basic " + base64.b64encode(login.encode())

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan" or self._admits(scope):
            await self.app(scope, receive, send)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            challenge = {"WWW-Authenticate": 'Basic realm="Prefect"'}
            refusal = PlainTextResponse("Prefect is only for the operator.", 401, challenge)
            await refusal(scope, receive, send)

    def _admits(self, scope: Scope) -> bool:
        given = dict(scope["headers"]).get(b"authorization", b"")
        return hmac.compare_digest(given, self.authorization) or not read_users(self.home).users


class AnyLetters:
    """For a server with a password: lets a user type one that is not ASCII just as it is."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            headers = MutableHeaders(scope=scope)
            with suppress(KeyError, ValueError):  # Prefect refuses what is missing or malformed
                login = _decoded(base64.b64decode(headers["authorization"].removeprefix("Basic ")))
                escaped = base64.b64encode(ascii_login(login).encode()).decode()
                headers["authorization"] = f"Basic {escaped}"
        await self.app(scope, receive, send)


def _decoded(login: bytes) -> str:
    try:
        return login.decode()
    except UnicodeDecodeError:
        return login.decode("latin-1")  # as a browser's btoa() writes it


def _is_local(headers: Headers) -> bool:
    host = headers.get("host", "")
    if "origin" in headers and urlsplit(headers["origin"]).netloc != host:
        return False
    try:
        name = urlsplit(f"//{host}").hostname or ""
        return name == "localhost" or ipaddress.ip_address(name).is_loopback
    except ValueError:
        return False
