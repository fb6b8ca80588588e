"""Starts the parts of the service, starts again one that dies, and stops them all."""

import errno
import ipaddress
import os
import signal
import socket
import subprocess
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass

from idxrisk.prefect_server.session import (
    LOOPBACK,
    log_file,
    prefect_environment,
    require_answer,
    start_process,
    start_server,
    stop_process,
)
from idxrisk.running_service import (
    PASSWORD_VARIABLE,
    Service,
    announce_service,
    prefect_login,
    sole_service,
)
from idxrisk.service.deployments import load_deployments
from schemas.errors import IdxriskError, InputError
from schemas.home import Home
from schemas.settings import load_settings

PREFECT_PORT = 4200
LONGEST_PAUSE = 60.0
SETTLED_SECONDS = 300.0

Say = Callable[[str], None]


@dataclass
class Part:
    """A process that should be running. One that keeps dying is started ever more slowly."""

    name: str
    start: Callable[[], subprocess.Popen[bytes]]
    process: subprocess.Popen[bytes] | None = None
    start_at: float = 0.0
    pause: float = 1.0

    def keep_running(self) -> str | None:
        """Gives what happened, if the part has died."""
        now = time.monotonic()
        if self.process is None:
            if now < self.start_at:
                return None
            self.start_at = now
            try:
                self.process = self.start()
                return None
            except OSError as error:  # no memory, or no room for its log
                fate = f"could not start ({error})"
        elif self.process.poll() is None:
            return None
        else:
            fate = f"ended with status {self.process.returncode}"
            self.stop()
        if now - self.start_at > SETTLED_SECONDS:
            self.pause = 1.0
        pause, self.pause = self.pause, min(2 * self.pause, LONGEST_PAUSE)
        self.start_at = now + pause
        return f"The {self.name} {fate}, and starts again in {pause:g} s"

    def stop(self) -> None:
        if self.process is not None:
            stop_process(self.process)
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self.process.pid, signal.SIGKILL)  # a flow run that it left behind
            self.process = None


def supervise(home: Home, host: str, port: int, prefect_port: int | None, say: Say) -> None:
    """Run until Ctrl-C or SIGTERM."""
    load_deployments(load_settings(home))  # wrong settings are reported here, not in a part's log
    address = _resolve(host)
    require_password(address)
    stopping = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
            signal.signal(number, lambda *_: stopping.set())

    with sole_service(home), ExitStack() as stack:
        # The sockets are ours, so a request waits, and is not refused, while a part restarts.
        web = stack.enter_context(_listen(address, port, "--port"))
        dashboard_url = _url(web, shown=True)
        environment = prefect_environment(home)
        parts = []
        if prefect_port is None and (api_url := os.environ.get("PREFECT_API_URL")):
            require_answer(api_url)
            prefect_url = os.environ.get("PREFECT_UI_URL") or api_url.removesuffix("/api")
            service = Service(os.getpid(), dashboard_url, None)
        else:
            number_of_port = PREFECT_PORT if prefect_port is None else prefect_port
            api = stack.enter_context(_listen(address, number_of_port, "--prefect-port"))
            prefect_url = _url(api, shown=True)
            service = Service(os.getpid(), dashboard_url, f"{_url(api, shown=False)}/api")
            environment |= service.client_environment() | {"PREFECT_HOME": str(home.prefect)}
            login = prefect_login()
            parts.append(
                Part("Prefect server", lambda: start_server(home, api, login=login, lasting=True))
            )
        web_arguments = [str(home.root), str(web.fileno()), host, prefect_url]
        parts += [
            Part(
                "dashboard",
                lambda: start_process(home, "idxrisk.service.web", web_arguments, {}, web),
            ),
            Part(
                "flow runner",
                lambda: start_process(
                    home, "idxrisk.service.runner", [str(home.root)], environment
                ),
            ),
        ]
        for part in parts:
            stack.callback(part.stop)  # in reverse: a flow run ends before its server
        announce_service(home, service)
        say(f"Dashboard  {dashboard_url}\nPrefect    {prefect_url}\nLogs       {home.logs}")
        say("Ctrl-C stops it.")
        while not stopping.is_set():
            for part in parts:
                if fate := part.keep_running():
                    say(f"{fate}; see {log_file(home, 'serve')}")
            time.sleep(0.25)
        say("Stopping.")


def require_password(address: str) -> None:
    if not ipaddress.ip_address(address).is_loopback and not prefect_login():
        raise InputError(
            f"Other machines can reach {address}, so it needs a password: set {PASSWORD_VARIABLE}"
        )


def _resolve(host: str) -> str:
    try:
        found = socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError) as error:
        raise InputError(f"--host {host!r} is not an address or a known name") from error
    return str(min(found)[4][0])  # IPv4 sorts first


def _listen(address: str, port: int, option: str) -> socket.socket:
    family = socket.AF_INET6 if ":" in address else socket.AF_INET
    try:
        return socket.create_server((address, port), family=family)
    except OSError as error:
        if error.errno == errno.EADDRNOTAVAIL:
            raise InputError(f"--host {address} is not an address of this machine") from error
        why = "is taken" if error.errno == errno.EADDRINUSE else "is not open to this user"
        raise IdxriskError(f"Port {port} {why}; choose another with {option}") from error


def _url(listener: socket.socket, *, shown: bool) -> str:
    """For every address at once, people are shown the machine's name and we use loopback."""
    host, port = listener.getsockname()[:2]
    if ipaddress.ip_address(host).is_unspecified:
        host = socket.gethostname() if shown else "::1" if ":" in host else LOOPBACK
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
