"""Starts the parts of the service, starts again one that dies, and stops them all."""

import errno
import ipaddress
import os
import signal
import socket
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import replace

from idxrisk.access.private_files import secret_key
from idxrisk.access.users import read_users
from idxrisk.prefect_server.session import (
    LOOPBACK,
    log_file,
    prefect_environment,
    require_answer,
    start_process,
    start_server,
)
from idxrisk.service.deployments import load_deployments, to_json
from idxrisk.service.parts import Part
from schemas.calendar import jakarta_now
from schemas.errors import IdxriskError, InputError
from schemas.home import Home
from schemas.settings import load_settings
from tasks.notify import deliver_unstored
from tasks.notify.destinations import destinations
from tasks.running_service import (
    PASSWORD_VARIABLE,
    client_environment,
    prefect_key_file,
    prefect_login,
)
from warehouse.alerts import Alert
from warehouse.service_record import Service, announce_service, sole_service

PREFECT_PORT = 4200

Say = Callable[[str], None]


def supervise(home: Home, host: str, port: int, prefect_port: int | None, say: Say) -> None:
    """Run until Ctrl-C or SIGTERM."""
    # Wrong settings are reported here, and not in a part's log.
    schedules = load_settings(home.create()).service.schedules
    os.environ.update(prefect_environment(home))
    deployed = to_json(load_deployments(schedules))
    address = _resolve(host)
    require_password(address, has_users=bool(read_users(home).users))
    stopping = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
            signal.signal(number, lambda *_: stopping.set())

    with sole_service(home), ExitStack() as stack:
        # The sockets are ours, so a request waits, and is not refused, while a part restarts.
        web = stack.enter_context(_listen(address, port, "--port"))
        dashboard_url = _url(web, shown=True)
        environment: dict[str, str] = {}
        parts = []
        if prefect_port is None and (api_url := os.environ.get("PREFECT_API_URL")):
            require_answer(api_url)
            prefect_url = os.environ.get("PREFECT_UI_URL") or api_url.removesuffix("/api")
            service = Service(os.getpid(), dashboard_url, None)
        else:
            number_of_port = PREFECT_PORT if prefect_port is None else prefect_port
            # Named users have no right to Prefect, so without its password it stays local.
            is_shared = prefect_login() or ipaddress.ip_address(address).is_loopback
            api_address = address if is_shared else LOOPBACK
            api = stack.enter_context(_listen(api_address, number_of_port, "--prefect-port"))
            prefect_url = _url(api, shown=True)
            api_url = f"{_url(api, shown=False)}/api"
            service = Service(os.getpid(), dashboard_url, api_url)
            secret_key(prefect_key_file(home))
            environment = client_environment(home, api_url) | {"PREFECT_HOME": str(home.prefect)}
            login = prefect_login()
            parts.append(
                Part("Prefect server", lambda: start_server(home, api, login=login, lasting=True))
            )
        web_arguments = [str(home.root), str(web.fileno()), host, prefect_url, deployed]
        parts += [
            Part(
                "dashboard",
                lambda: start_process(home, "idxrisk.service.web", web_arguments, {}, web),
            ),
            Part(
                "flow runner",
                lambda: start_process(
                    home, "idxrisk.service.runner", [str(home.root), deployed], environment
                ),
            ),
        ]
        for part in parts:
            stack.callback(part.stop)  # in reverse: a flow run ends before its server
        announce_service(home, service)
        say(f"Dashboard  {dashboard_url}\nPrefect    {prefect_url}\nLogs       {home.logs}")
        say("Ctrl-C stops it.")
        for destination in destinations():
            if destination.sender() is None:
                say(destination.unknown)
        _keep_running(home, parts, service, stopping, say)
        say("Stopping.")


def _keep_running(
    home: Home, parts: list[Part], service: Service, stopping: threading.Event, say: Say
) -> None:
    while not stopping.is_set():
        for part in parts:
            if fate := part.keep_running():
                with suppress(OSError):
                    say(f"{fate}; see {log_file(home, 'serve')}")
        faults = [f"The {part.name} keeps dying." for part in parts if part.keeps_dying]
        fault = " ".join([*faults, "See logs/serve.log in the home."]) if faults else None
        if fault != service.fault:
            service = replace(service, fault=fault)
            with suppress(OSError):  # a full disk, which may be why they die
                announce_service(home, service)
            if fault:
                threading.Thread(target=_send_alert, args=[fault], daemon=True).start()
        time.sleep(0.25)


def _send_alert(fault: str) -> None:
    """It is not stored: the supervisor must never wait for the warehouse."""
    deliver_unstored([Alert(jakarta_now().date(), "serve", "failed_service", fault, "critical")])


def require_password(address: str, *, has_users: bool = False) -> None:
    if not ipaddress.ip_address(address).is_loopback and not (has_users or prefect_login()):
        raise InputError(
            f"Other machines can reach {address}, so it needs a password: add a user with "
            f"`idxrisk user add`, or set {PASSWORD_VARIABLE}"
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
