"""Gives a command a Prefect server, so that the user sets nothing up. Does not import Prefect."""

import logging
import os
import secrets
import socket
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from schemas.errors import IdxriskError
from schemas.home import Home
from tasks.running_service import PATIENCE_SECONDS, admits_us, client_environment
from warehouse.service_record import find_service

LOOPBACK = "127.0.0.1"
LOG_BYTES = 10_000_000
STOP_SECONDS = 90


@contextmanager
def prefect_session(home: Home) -> Iterator[str]:
    """Point Prefect at a server, whose API address is yielded. Import flows inside the block.

    The server is the one in PREFECT_API_URL, else the one that `idxrisk serve` runs for this
    home, else one started for the block. All of ours keep their records in the home folder.
    """
    with ExitStack() as stack:
        stack.enter_context(_environment(prefect_environment(home)))
        stack.enter_context(logging_to(log_file(home, "idxrisk")))
        cure = (
            f"See {log_file(home, 'serve')}, and that the disk has room. If Prefect's records "
            f"are damaged, delete {home.prefect}: it holds no prices or figures."
        )
        if os.environ.get("PREFECT_API_URL"):
            require_answer(os.environ["PREFECT_API_URL"])
            cure = "Check the server in PREFECT_API_URL, and PREFECT_API_AUTH_STRING."
        elif (service := find_service(home)) and (url := service.api_url) and admits_us(home, url):
            stack.enter_context(_environment(client_environment(home, url)))
        else:
            stack.enter_context(_own_server(home))
        if "prefect" in sys.modules:
            stack.enter_context(_settings_from_environment())
        try:
            yield os.environ["PREFECT_API_URL"]
        except Exception as error:
            if fault := _server_fault(error):
                raise IdxriskError(f"Prefect's server {fault}. {cure}") from error
            raise
        finally:
            _flush_records()


def prefect_environment(home: Home) -> dict[str, str]:
    """Settings that Prefect reads when it is imported, in a client and in a server alike."""
    home.prefect.mkdir(parents=True, exist_ok=True)
    unproxied = filter(None, [os.environ.get("no_proxy") or os.environ.get("NO_PROXY"), LOOPBACK])
    return {
        "DO_NOT_TRACK": "1",
        "GX_ANALYTICS_ENABLED": "false",
        "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
        "PREFECT_LOGGING_FORMATTERS_STANDARD_DATEFMT": "%Y-%m-%d %H:%M:%S",
        "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
        "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
        "PREFECT_SERVER_EPHEMERAL_ENABLED": "false",
        # A team's own server comes with the team's own profile and keys.
        **({} if os.environ.get("PREFECT_API_URL") else {"PREFECT_HOME": str(home.prefect)}),
        "no_proxy": ",".join(unproxied),
    }


def start_server(
    home: Home, listener: socket.socket, *, login: str | None, lasting: bool
) -> subprocess.Popen[bytes]:
    """Start a server on a socket that already listens, so requests queue until it is ready.

    A lasting server also has the UI and the scheduler. Stop either kind with `stop_process`.
    """
    environment = {**prefect_environment(home), "PREFECT_HOME": str(home.prefect)}
    if login:
        environment["PREFECT_SERVER_API_AUTH_STRING"] = login
    arguments = [str(listener.fileno()), "lasting" if lasting else "brief", str(home.root)]
    return start_process(home, "idxrisk.prefect_server.process", arguments, environment, listener)


def start_process(
    home: Home,
    module: str,
    arguments: list[str],
    environment: Mapping[str, str],
    listener: socket.socket | None = None,
) -> subprocess.Popen[bytes]:
    """Run one of our modules, which is to end when its standard input does.

    The kernel closes that pipe however we end, so not even SIGKILL leaves the child behind.
    -P and our own working folder keep a user's flows/ and tasks/ from shadowing ours.
    """
    with log_file(home, "serve").open("ab") as log:
        return subprocess.Popen(
            [sys.executable, "-P", "-m", module, *arguments],
            cwd=home.prefect,
            env={**os.environ, "PYTHONSAFEPATH": "1", **environment},
            stdin=subprocess.PIPE,
            stdout=log,
            stderr=log,
            pass_fds=[listener.fileno()] if listener else [],
            start_new_session=True,  # Ctrl-C is ours to handle: the server must outlive the flow
        )


def when_parent_ends(stop: Callable[[], object]) -> None:
    """For a child of `start_process`: call `stop`, on another thread, when it is time to end."""
    pipe = os.dup(0)
    with Path(os.devnull).open() as nothing:
        os.dup2(nothing.fileno(), 0)  # the child's own children have no use for the pipe

    def wait() -> None:
        os.read(pipe, 1)
        stop()

    threading.Thread(target=wait, daemon=True).start()


def stop_process(process: subprocess.Popen[bytes]) -> None:
    """Ask a child of `start_process` to finish, and end it by force if it does not."""
    try:
        process.communicate(timeout=STOP_SECONDS)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()


def log_file(home: Home, name: str) -> Path:
    """A log to append to. A full one makes way, replacing the one before it."""
    home.logs.mkdir(parents=True, exist_ok=True)
    path = home.logs / f"{name}.log"
    if path.exists() and path.stat().st_size > LOG_BYTES:
        path.replace(path.with_suffix(".log.1"))
    return path


@contextmanager
def logging_to(path: Path) -> Iterator[None]:
    """Log to a file. Prefect adds no console handler when it finds the root logger has one."""
    handler = logging.FileHandler(path, encoding="utf-8")
    handler.setFormatter(
        logging.Formatter("%(asctime)s %(process)d %(levelname)s %(name)s: %(message)s")
    )
    logging.raiseExceptions = False  # a full disk is reported once, not by every line of the log
    logging.root.addHandler(handler)
    try:
        yield
    finally:
        logging.root.removeHandler(handler)
        with suppress(OSError):
            handler.close()


@contextmanager
def _own_server(home: Home) -> Iterator[None]:
    login = f"idxrisk:{secrets.token_urlsafe()}"  # other users of the machine share loopback
    with socket.create_server((LOOPBACK, 0)) as listener:
        url = f"http://{LOOPBACK}:{listener.getsockname()[1]}/api"
        server = start_server(home, listener, login=login, lasting=False)
    client = {
        "PREFECT_API_URL": url,
        "PREFECT_API_AUTH_STRING": login,
        "PREFECT_API_REQUEST_TIMEOUT": str(PATIENCE_SECONDS),
        "PREFECT_CLIENT_MAX_RETRIES": "3",  # a server that has died will not come back
        "PREFECT_CLIENT_SERVER_VERSION_CHECK_ENABLED": "false",
    }
    try:
        with _environment(client):
            yield
    except KeyboardInterrupt:
        if not _has_started_a_flow():
            server.kill()  # it has no records to keep, and may be seconds from ready
        raise
    finally:
        stop_process(server)


def require_answer(url: str) -> None:
    import httpx

    try:
        httpx.get(f"{url.rstrip('/')}/health", timeout=60)
    except (httpx.UnsupportedProtocol, httpx.InvalidURL, httpx.TransportError) as error:
        if "SSL" not in str(error):  # certificates are for Prefect's own TLS settings to judge
            raise IdxriskError(
                f"No Prefect server answers at PREFECT_API_URL ({error}). "
                "Start that server, or unset the variable to let idxrisk start its own."
            ) from error


@contextmanager
def _environment(values: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value


@contextmanager
def _settings_from_environment() -> Iterator[None]:
    """Prefect reads the environment once, on import, which has already happened."""
    from prefect.context import SettingsContext, get_settings_context
    from prefect.settings import Settings

    with SettingsContext(profile=get_settings_context().profile, settings=Settings()):
        yield


def _server_fault(error: BaseException) -> str | None:
    """What became of the request to Prefect that raised this, if one did."""
    import httpx

    for cause in (error, None if isinstance(error, IdxriskError) else error.__cause__):
        if isinstance(cause, httpx.HTTPStatusError):
            return f"answered {cause.response.status_code} {cause.response.reason_phrase}"
        if isinstance(cause, httpx.TransportError):
            return "stopped answering"
    return None


def _has_started_a_flow() -> bool:
    return "prefect.flow_engine" in sys.modules


def _flush_records() -> None:
    """Task states and logs leave from background threads: send the last ones."""
    if not _has_started_a_flow():
        return
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    APILogWorker.drain_all(timeout=STOP_SECONDS)
    EventsWorker.drain_all(timeout=STOP_SECONDS)
