"""A step is a function of a `Run`: a Prefect task inside a flow, and a plain call elsewhere."""

import errno
from collections.abc import Callable, Iterable
from contextvars import ContextVar
from functools import wraps
from time import perf_counter
from typing import Any, Concatenate, ParamSpec, TypeVar, cast
from uuid import UUID

from tasks.progress import activity
from tasks.run import Run

RETRY_SECONDS = (1.0, 10.0, 60.0)
TRANSIENT_ERRORS = (
    errno.EAGAIN,
    errno.EBUSY,
    errno.EHOSTUNREACH,
    errno.EIO,
    errno.ENETUNREACH,
    errno.ESTALE,
)

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
Step = Callable[Concatenate[Run, Arguments], Result]

_work: ContextVar[Callable[[], object]] = ContextVar("work")


def step(name: str) -> Callable[[Step[Arguments, Result]], Step[Arguments, Result]]:
    def decorate(function: Step[Arguments, Result]) -> Step[Arguments, Result]:
        @wraps(function)
        def timed(run: Run, /, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
            counted = run.counts.copy()

            def work() -> Result:
                run.counts = counted.copy()  # a retry counts afresh
                return function(run, *args, **kwargs)

            started = perf_counter()
            try:
                with activity(name):
                    return _as_task(run, name, work) if run.in_flow else work()
            finally:
                run.step_seconds[name] = run.step_seconds.get(name, 0) + perf_counter() - started

        return timed

    return decorate


def _as_task(run: Run, name: str, work: Callable[[], Result]) -> Result:
    """The work is no part of the task, where Prefect would hash it and send it to Dask workers."""
    from prefect import task
    from prefect.cache_policies import NO_CACHE
    from prefect.context import TaskRunContext

    as_task = task(
        name=name,
        task_run_name=name,
        cache_policy=NO_CACHE,
        retries=len(RETRY_SECONDS),
        retry_delay_seconds=list(RETRY_SECONDS),
        retry_condition_fn=lambda task, task_run, state: is_transient(state.data),
    )(_do_work)
    before = list(run.upstream)

    def followed() -> Result:
        result = work()
        context = TaskRunContext.get()
        assert context is not None
        # The next step follows this one, and any tasks that this one started.
        started = [each for each in run.upstream if each not in before]
        run.upstream = [context.task_run.id, *started]
        return result

    token = _work.set(followed)
    try:
        return cast(Result, as_task(wait_for=finished_tasks(before)))
    finally:
        _work.reset(token)


def finished_tasks(ids: Iterable[UUID]) -> list[Any]:
    """Return what a Prefect task takes as `wait_for`, so that its graph shows it after these."""
    from prefect.client.schemas.objects import StateDetails
    from prefect.states import Completed

    return [Completed(data=each, state_details=StateDetails(task_run_id=each)) for each in ids]


def _do_work() -> object:
    return _work.get()()


def is_transient(fault: object) -> bool:
    """Whether trying again may help: it does not with bad input, a full disk or a bug."""
    return isinstance(fault, ConnectionError | TimeoutError) or (
        isinstance(fault, OSError) and fault.errno in TRANSIENT_ERRORS
    )
