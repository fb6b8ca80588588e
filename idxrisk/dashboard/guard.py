"""Who is answered: the Host check, the password, and the headers that confine a page."""

import base64
import hmac
import os
import re
from collections.abc import Collection

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

LOOPBACK_NAMES = ("localhost", "127.0.0.1", "::1")
_HOST = re.compile(r"(?:\[(?P<address>[0-9a-f:.]+)\]|(?P<name>[\w.-]+))(?::\d+)?")
_CONFINEMENT = {
    # Plotly styles its charts inline. Scripts come only from this server.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data:; base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
}


class Guard:
    """Without a password only loopback names and `hosts` are answered, so that no web page can
    reach the dashboard by pointing its own name at this machine. With a password any name is,
    unless `hosts` lists some.
    """

    def __init__(self, app: ASGIApp, password: str | None, hosts: Collection[str]) -> None:
        self.app = app
        self.password = password
        self.any_host = bool(password) and not hosts
        self.hosts = {*LOOPBACK_NAMES, *(host.lower().strip("[]") for host in hosts)}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_confined(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(_CONFINEMENT)
                headers.setdefault("Cache-Control", "private, no-cache")
            await send(message)

        refusal = self._refusal(scope) if scope["type"] == "http" else None
        await (refusal or self.app)(scope, receive, send_confined)

    def _refusal(self, scope: Scope) -> Response | None:
        headers = Headers(scope=scope)
        host = _HOST.fullmatch(headers.get("host", "").lower())
        if not host or not (self.any_host or (host["address"] or host["name"]) in self.hosts):
            return PlainTextResponse("idxrisk does not answer to this host name.", 400)
        from_elsewhere = headers.get("sec-fetch-site") in ("cross-site", "same-site")
        if from_elsewhere and headers.get("sec-fetch-dest") != "document":
            return PlainTextResponse("Other sites may link to idxrisk, but not load it.", 403)
        if self.password and scope["path"] != "/healthz":
            given = _password(headers.get("authorization", ""))
            if not hmac.compare_digest(given, os.fsencode(self.password)):
                challenge = {"WWW-Authenticate": 'Basic realm="idxrisk", charset="UTF-8"'}
                return PlainTextResponse("Give any user name, and the password.", 401, challenge)
        return None


def _password(authorization: str) -> bytes:
    scheme, _, credentials = authorization.partition(" ")
    if scheme.lower() != "basic":
        return b""
    try:
        return base64.b64decode(credentials).partition(b":")[2]
    except ValueError:
        return b""
