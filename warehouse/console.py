"""Runs SQL that arrives over HTTP: it reads the snapshot and nothing else, within limits.

Each query gets a process of its own. DuckDB's memory limit does not count the values that an
expression builds, nor does its interrupt stop one, so only ending the process bounds them both.
"""

import json
import os
import subprocess
import sys
import threading
import time
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

import polars as pl
import psutil

from schemas.errors import IdxriskError, InputError

_WORKER = Path(__file__).with_name("console_worker.py")
_REFUSED = 2
_turns = threading.BoundedSemaphore(2)


@dataclass(frozen=True)
class Limits:
    seconds: float = 10
    memory_mb: int = 1000
    rows: int = 10_000
    result_mb: int = 20


LIMITS = Limits()


@dataclass(frozen=True)
class Answer:
    """`truncated` says that the query had more rows than the limit, and these are its first."""

    rows: pl.DataFrame
    truncated: bool


class ConsoleBusyError(IdxriskError):
    """Other queries held the console for as long as this one could wait."""


def run_query(snapshot: Path, sql: str, limits: Limits = LIMITS) -> Answer:
    """A query that is wrong, forbidden or past a limit is an `InputError` that says which."""
    if not _turns.acquire(timeout=limits.seconds):
        raise ConsoleBusyError("Other queries are running; try again in a few seconds.")
    try:
        request = {"snapshot": str(snapshot), "sql": sql, **asdict(limits)}
        rows = pl.read_ipc_stream(_ask_worker(json.dumps(request).encode(), limits))
    finally:
        _turns.release()
    return Answer(rows.head(limits.rows), truncated=rows.height > limits.rows)


def _ask_worker(request: bytes, limits: Limits) -> bytes:
    # The service's secrets are in its environment, which the worker therefore does not get.
    kept = ("PATH", "PYTHONPATH", "HOME", "LD_LIBRARY_PATH", "SYSTEMROOT")
    environment = {name: os.environ[name] for name in kept if name in os.environ}
    deadline = time.monotonic() + limits.seconds
    pipe = subprocess.PIPE
    with subprocess.Popen(
        [sys.executable, "-P", _WORKER], stdin=pipe, stdout=pipe, stderr=pipe, env=environment
    ) as worker:
        try:
            assert worker.stdin is not None
            worker.stdin.write(request + b"\n")
            while True:
                with suppress(subprocess.TimeoutExpired):
                    result, complaint = worker.communicate(timeout=0.02)
                    break
                _enforce(limits, worker.pid, deadline)
        finally:
            worker.kill()
    message = complaint.decode(errors="replace").strip()
    if worker.returncode == _REFUSED:
        raise InputError(message)
    if worker.returncode:
        cause = message.rpartition("\n")[2] or f"status {worker.returncode}"
        raise InputError(f"The query ended abnormally: {cause}")
    return result


def _enforce(limits: Limits, pid: int, deadline: float) -> None:
    cure = "Narrow it with WHERE, or run it with `idxrisk sql`, which has no limits."
    if time.monotonic() > deadline:
        raise InputError(f"The query was stopped after {limits.seconds:g} seconds. {cure}")
    with suppress(psutil.NoSuchProcess):
        if psutil.Process(pid).memory_info().rss > limits.memory_mb * 1e6:
            raise InputError(f"The query needs more than {limits.memory_mb} MB of memory. {cure}")
