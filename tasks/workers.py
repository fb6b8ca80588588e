"""The threads or the Dask cluster on which fitting tasks run."""

import logging
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any

from schemas.errors import IdxriskError, InputError
from schemas.settings import Settings

if TYPE_CHECKING:
    from prefect.task_runners import TaskRunner

CONNECT_SECONDS = 30


def worker_count(settings: Settings) -> int:
    """The setting, else the cores that this process may use."""
    if settings.workers.count:
        return settings.workers.count
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def task_runner(settings: Settings) -> Iterator["TaskRunner[Any]"]:
    """A started runner: `runner.submit(task, {"name": value})` gives a future.

    Its tasks may run on another machine, so they get and return arrays, never a `Run`.
    """
    if settings.workers.kind == "dask":
        with _dask_runner(settings) as cluster:
            yield cluster
    else:
        from prefect.task_runners import ThreadPoolTaskRunner

        threads: TaskRunner[Any] = ThreadPoolTaskRunner(max_workers=worker_count(settings))
        with threads:
            yield threads


@contextmanager
def _dask_runner(settings: Settings) -> Iterator["TaskRunner[Any]"]:
    try:
        from prefect_dask.task_runners import DaskTaskRunner
    except ImportError as error:
        raise InputError(
            'workers.kind = "dask" needs an extra: pip install "idxrisk[dask]"'
        ) from error

    address = settings.workers.address
    if address:
        runner = DaskTaskRunner(address=address, client_kwargs={"timeout": CONNECT_SECONDS})
    else:
        runner = DaskTaskRunner(
            cluster_kwargs={
                "n_workers": worker_count(settings),
                "threads_per_worker": 1,
                "host": "127.0.0.1",
                "dashboard_address": None,
                "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                "silence_logs": logging.ERROR,
            }
        )
    with ExitStack() as stack:
        try:
            stack.enter_context(runner)
            runner.client.wait_for_workers(1, timeout=10 * CONNECT_SECONDS)
        except (OSError, ValueError) as error:
            raise IdxriskError(
                f"The Dask cluster at {address or 'this machine'} cannot take work ({error}); "
                'start its scheduler and workers, or set workers.kind = "threads"'
            ) from error
        yield runner
