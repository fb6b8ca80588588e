"""A step is a function of a `Run`: a Prefect task inside a flow, and a plain call elsewhere."""

import errno
from collections.abc import Callable
from functools import wraps
from time import perf_counter
from typing import Concatenate, ParamSpec, TypeVar

from tasks.progress import activity
from tasks.run import Run

RETRY_SECONDS = (1.0, 10.0, 60.0)
PASSING_ERRORS = (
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
                    return _as_task(name, work) if run.in_flow else work()
            finally:
                run.step_seconds[name] = run.step_seconds.get(name, 0) + perf_counter() - started

        return timed

    return decorate


def _as_task(name: str, work: Callable[[], Result]) -> Result:
    """The arguments stay in the closure, where Prefect neither hashes nor walks through them."""
    from prefect import task
    from prefect.cache_policies import NO_CACHE

    return task(
        work,
        name=name,
        task_run_name=name,
        cache_policy=NO_CACHE,
        retries=len(RETRY_SECONDS),
        retry_delay_seconds=list(RETRY_SECONDS),
        retry_condition_fn=lambda task, task_run, state: is_passing(state.data),
    )()


def is_passing(fault: object) -> bool:
    """Whether trying again may help: it does not with bad input, a full disk or a bug."""
    return isinstance(fault, ConnectionError | TimeoutError) or (
        isinstance(fault, OSError) and fault.errno in PASSING_ERRORS
    )
