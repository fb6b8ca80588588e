"""Who is answered, who may write, and the headers that confine a page.

Every request that is not a GET or a HEAD counts as a write. It is judged here, before its body is
read, so a new route that writes is guarded without asking for it.
"""

import base64
import ipaddress
import re
from collections.abc import Collection
from urllib.parse import urlencode, urlsplit

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import Request
from starlette.responses import PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from idxrisk.access.failures import TooManyFailuresError
from idxrisk.access.gate import Gate, Visitor
from idxrisk.access.users import Users
from marketfiles.size_limits import FILE_SIZE, MEGABYTE
from schemas.errors import IdxriskError

LOOPBACK_NAMES = ("localhost", "127.0.0.1", "::1")
SIGN_IN, SIGN_OUT, UPLOAD = "/sign-in", "/sign-out", "/files"
READ_ONLY = "You may read idxrisk, but not change it. Only a user who is an editor can do that."

_HOST = re.compile(r"(?:\[(?P<address>[0-9a-f:.]+)\]|(?P<name>[\w.-]+))(?::\d+)?")
_PROXY_HEADERS = ("forwarded", "via", "x-forwarded-for", "x-forwarded-host", "x-real-ip")
_CONFINEMENT = {
    # Plotly styles its charts inline. Scripts come only from this server.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data:; base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    # Under no-referrer, a browser would hide the origin of our own forms too.
    "Referrer-Policy": "same-origin",
}


class Guard:
    """While no password is asked for, only loopback names, `own_names` and `hosts` are answered,
    so that no web page can reach the dashboard by pointing its own name at this machine. With a
    password or users any name is, unless `hosts` lists some.

    `is_exposed` says that other machines can connect. A password is then always needed.
    """

    def __init__(
        self,
        app: ASGIApp,
        gate: Gate,
        hosts: Collection[str],
        own_names: Collection[str],
        is_exposed: bool,
    ) -> None:
        self.app = app
        self.gate = gate
        self.is_exposed = is_exposed
        self.lists_hosts = bool(hosts)
        self.hosts = {host.lower().strip("[]") for host in (*LOOPBACK_NAMES, *own_names, *hosts)}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_confined(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(_CONFINEMENT)
                headers.setdefault("Cache-Control", "private, no-cache")
            await send(message)

        refusal: Response | None = None
        if scope["type"] == "http":
            try:
                refusal = await run_in_threadpool(self._refusal, Request(scope))
            except TooManyFailuresError as error:
                refusal = PlainTextResponse(str(error), 429, {"Retry-After": str(error.seconds)})
            except IdxriskError as error:
                refusal = PlainTextResponse(str(error), 503)
        await (refusal or self.app)(scope, receive, send_confined)

    def _refusal(self, request: Request) -> Response | None:
        headers, path, users = request.headers, request.scope["path"], self.gate.users()
        needs_password = bool(users.users or self.gate.shared_password or self.is_exposed)
        host = _HOST.fullmatch(headers.get("host", "").lower())
        any_host = needs_password and not self.lists_hosts
        if not host or not (any_host or (host["address"] or host["name"]) in self.hosts):
            return PlainTextResponse("idxrisk does not answer to this host name.", 400)
        from_elsewhere = headers.get("sec-fetch-site") in ("cross-site", "same-site")
        if from_elsewhere and headers.get("sec-fetch-dest") != "document":
            return PlainTextResponse("Other sites may link to idxrisk, but not load it.", 403)
        writes = request.method not in ("GET", "HEAD")
        if writes and not _is_from_own_page(headers):
            return PlainTextResponse("Another site cannot change anything in idxrisk.", 403)

        if path != "/healthz" and not (users.users and path in (SIGN_IN, SIGN_OUT)):
            visitor = self._signed_in(request, users) if needs_password else _unnamed(request)
            if visitor is None:
                return _ask_for_password(request, users)
            if writes and not visitor.may_edit:
                return PlainTextResponse(READ_ONLY, 403)
            request.state.visitor = visitor
        return _refusal_of_size(request) if writes else None

    def _signed_in(self, request: Request, users: Users) -> Visitor | None:
        # The cookie comes first, because a browser may still remember the shared password.
        cookie = request.cookies.get(self.gate.cookie_name)
        if cookie and users.users and (visitor := self.gate.by_cookie(users, cookie)):
            return visitor
        login = _basic_login(request.headers.get("authorization", ""))
        return self.gate.by_password(users, *login, address_of(request)) if login else None


def address_of(request: Request) -> str:
    return request.client.host if request.client else ""


def _unnamed(request: Request) -> Visitor:
    """With no users and no password, a visitor on this machine may edit. One behind a proxy not."""
    try:
        is_here = ipaddress.ip_address(address_of(request)).is_loopback
    except ValueError:
        is_here = False
    if is_here and not any(name in request.headers for name in _PROXY_HEADERS):
        return Visitor("local user", may_edit=True)
    return Visitor("remote user", may_edit=False)


def _is_from_own_page(headers: Headers) -> bool:
    """A browser always sends one of these headers with a write. A program need send neither."""
    if "sec-fetch-site" in headers:
        return headers["sec-fetch-site"] in ("same-origin", "none")
    try:
        return "origin" not in headers or urlsplit(headers["origin"]).netloc == headers["host"]
    except ValueError:
        return False


def _ask_for_password(request: Request, users: Users) -> Response:
    path, query = request.url.path, request.url.query
    is_person = "text/html" in request.headers.get("accept", "")
    if users.users and is_person:
        wanted = path + f"?{query}" * bool(query) if request.method == "GET" else "/"
        return RedirectResponse(f"{SIGN_IN}?{urlencode({'back': wanted})}", 303)
    message = (
        "Give your name and password." if users.users else "Give any user name, and the password."
    )
    # An open page asks for news in the background, which must not bring up a password box.
    is_background = bool(users.users) and request.headers.get("sec-fetch-site") == "same-origin"
    challenge = {"WWW-Authenticate": 'Basic realm="idxrisk", charset="UTF-8"'}
    return PlainTextResponse(message, 401, None if is_background else challenge)


def _refusal_of_size(request: Request) -> Response | None:
    if "transfer-encoding" in request.headers:
        return PlainTextResponse("Send the request with a Content-Length.", 411)
    megabytes = FILE_SIZE.most if request.scope["path"] == UPLOAD else 1
    if int(request.headers.get("content-length", 0)) > megabytes * MEGABYTE:
        message = f"This is over the limit of {megabytes:,} MB. Send it in smaller parts."
        return PlainTextResponse(message, 413)
    return None


def _basic_login(authorization: str) -> tuple[str, str] | None:
    scheme, _, credentials = authorization.partition(" ")
    if scheme.lower() != "basic":
        return None
    try:
        login = base64.b64decode(credentials).decode(errors="surrogateescape")
    except ValueError:
        return None
    name, _, password = login.partition(":")
    return name, password
