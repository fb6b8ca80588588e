"""Hands stocks to Prefect's workers, and gives them back in order as they finish."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING, Any

from tasks.forecasts.arrow_rows import Finished
from tasks.forecasts.jobs import Batch, Job, Outcome, forecast_jobs
from tasks.forecasts.plan import SeriesPlan
from tasks.run import Run
from tasks.side_process import call_aside
from tasks.step import finished_tasks
from tasks.workers import task_runner

if TYPE_CHECKING:
    from prefect.task_runners import TaskRunner

Stock = list[SeriesPlan]
Pending = Callable[[], list[Outcome]]
Submit = Callable[[list[Job]], Pending]

ONE_TASK_EACH = 100
"""Up to this many stocks, as in an index, each has a task of its own in Prefect's UI."""
TASK_DAYS = 8000
"""Beyond that, stocks share a task until it has this many days to fit: about a second's work."""
START_UP_DAYS = 10
"""What starting a walk costs, in days fitted."""
DAYS_IN_FLIGHT = 600_000
"""Bounds the memory that unfinished and unstored forecasts take."""


@contextmanager
def workers(run: Run, stock_count: int) -> Iterator[Submit]:
    """Prefect's workers inside a flow; elsewhere this thread does the work."""
    if not run.in_flow:
        yield lambda jobs: partial(forecast_jobs, Batch(jobs))
        return
    # The side process needs two seconds to load the models, which an index does not repay.
    is_shared = stock_count > ONE_TASK_EACH and run.settings.workers.kind == "threads"
    with task_runner(run.settings) as runner:
        work = _forecast_aside if is_shared else forecast_jobs
        yield partial(_submit_task, run, runner, work, finished_tasks(run.upstream))


def _forecast_aside(batch: Batch) -> list[Outcome]:
    return call_aside(forecast_jobs, batch)


def forecast_in_parallel(
    stocks: Iterable[Stock], stock_count: int, submit: Submit
) -> Iterator[list[Finished]]:
    waiting: deque[tuple[list[Stock], Pending, int]] = deque()
    for batch in _batches(stocks, 1 if stock_count <= ONE_TASK_EACH else TASK_DAYS):
        jobs = [job for stock in batch for plan in stock for job in plan.jobs]
        waiting.append((batch, submit(jobs) if jobs else list, sum(map(_cost, batch))))
        while sum(days for _, _, days in waiting) > DAYS_IN_FLIGHT:
            yield from _collect(*waiting.popleft()[:2])
    while waiting:
        yield from _collect(*waiting.popleft()[:2])


def _cost(stock: Stock) -> int:
    """A stock with nothing to fit counts too, as its history is held until it is stored."""
    jobs = [job for plan in stock for job in plan.jobs]
    return START_UP_DAYS * len(stock) + sum(job.request.days for job in jobs)


def _batches(stocks: Iterable[Stock], least_days: int) -> Iterator[list[Stock]]:
    batch, days = [], 0
    for stock in stocks:
        batch.append(stock)
        days += _cost(stock)
        if days >= least_days:
            yield batch
            batch, days = [], 0
    if batch:
        yield batch


def _collect(batch: list[Stock], pending: Pending) -> Iterator[list[Finished]]:
    outcomes = iter(pending())
    for stock in batch:
        yield [Finished(plan, list(islice(outcomes, len(plan.jobs)))) for plan in stock]


def _submit_task(
    run: Run,
    runner: "TaskRunner[Any]",
    work: Callable[[Batch], list[Outcome]],
    upstream: list[Any],
    jobs: list[Job],
) -> Pending:
    from prefect import task
    from prefect.cache_policies import NO_CACHE
    from prefect.context import TaskRunContext

    first, last = jobs[0].ticker, jobs[-1].ticker
    day = max(job.request.history.dates[job.request.stop - 1] for job in jobs)
    name = f"Forecast {first if first == last else f'{first} to {last}'}, {day}"
    as_task = task(name="Forecast", task_run_name=name, cache_policy=NO_CACHE)
    # Prefect would otherwise fold the fits into the box of the step that starts them.
    step = TaskRunContext.__var__.set(None)  # type: ignore[arg-type]
    try:
        future = runner.submit(as_task(work), {"batch": Batch(jobs)}, wait_for=upstream)
    finally:
        TaskRunContext.__var__.reset(step)
    run.upstream.append(future.task_run_id)

    def result() -> list[Outcome]:
        # Prefect keeps a task's arguments and result until the flow ends, so both are emptied.
        kept: list[Outcome] = future.result()
        outcomes = kept.copy()
        kept.clear()
        jobs.clear()
        return outcomes

    return result
