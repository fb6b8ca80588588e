"""Real servers on loopback, for tests."""

import json
import socket
import threading
import time
from email import message_from_bytes, policy
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pytest

from idxrisk.prefect_server.session import prefect_session
from schemas.home import Home


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def eventually(look, seconds=300):
    """What `look` gives, once that is true."""
    deadline = time.monotonic() + seconds
    while not (found := look()):
        assert time.monotonic() < deadline, f"still not so after {seconds} s"
        time.sleep(0.25)
    return found


@pytest.fixture(scope="session", autouse=True)
def _own_servers_only():
    """A developer's own alert addresses and password have no part in the tests."""
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("IDXRISK_ALERT_URLS", raising=False)
        patch.delenv("IDXRISK_PASSWORD", raising=False)
        yield


@pytest.fixture(scope="session")
def prefect_server(tmp_path_factory):
    """The API address of one Prefect server for the whole session.

    Flows called in a test, and commands that a test starts, find it in the environment.
    """
    with prefect_session(Home(tmp_path_factory.mktemp("prefect")).create()) as url:
        yield url


@pytest.fixture
def webhook():
    """Keeps the JSON `messages` sent to its `url`, and their `paths`.

    It refuses as many as `refusals` says, and any that `accepts` does not. It answers after `delay`
    seconds. `redirects` maps a path to a status and another path, and /login is a sign-in page.
    """
    hook = SimpleNamespace(messages=[], paths=[], refusals=0, secret="hook-s3cret")
    hook.accepts = lambda message: True
    hook.delay, hook.redirects, hook.posts = 0, {}, 0

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.end_headers()
            self.wfile.write(b'<form><input type="password">' * (self.path == "/login"))

        def do_POST(self):
            message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            hook.posts += 1
            time.sleep(hook.delay)
            if self.path == "/login":
                return self.do_GET()
            if self.path in hook.redirects:
                status, location = hook.redirects[self.path]
                self.send_response(status)
                self.send_header("Location", location)
                return self.end_headers()
            if is_refused := hook.refusals > 0 or not hook.accepts(message):
                hook.refusals = max(0, hook.refusals - 1)
            else:
                hook.messages.append(message)
                hook.paths.append(self.path)
            self.send_response(500 if is_refused else 200)
            self.end_headers()
            self.wfile.write(b'{"ok": true}')
            return None

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        hook.origin = f"http://127.0.0.1:{server.server_port}"
        hook.url = f"json://desk:{hook.secret}@127.0.0.1:{server.server_port}/alerts"
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        yield hook
        server.shutdown()


@pytest.fixture
def mailbox():
    """Keeps the e-mail `messages` sent to its `url`. It refuses the addresses in `unknown`."""
    from aiosmtpd.controller import Controller

    box = SimpleNamespace(messages=[], unknown=set())

    class Handler:
        async def handle_RCPT(self, server, session, envelope, address, options):  # noqa: N802
            if address in box.unknown:
                return "550 No such user"
            envelope.rcpt_tos.append(address)
            return "250 OK"

        async def handle_DATA(self, server, session, envelope):  # noqa: N802
            box.messages.append(message_from_bytes(envelope.content, policy=policy.default))
            return "250 OK"

    server = Controller(Handler(), hostname="127.0.0.1", port=free_port())
    server.start()
    box.url = f"mailto://127.0.0.1:{server.port}?from=risk@example.com&to=desk@example.com"
    yield box
    server.stop()
