"""Joins a Prefect flow run to the warehouse."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from datetime import date
from functools import wraps
from typing import ParamSpec, TypeVar, cast

from prefect import get_client, get_run_logger, runtime
from prefect.client.schemas.filters import FlowRunFilter
from prefect.states import Completed, Crashed

from schemas.calendar import JAKARTA, Calendar
from schemas.home import Home
from tasks.incidents import DAILY, KILLED, settings_or_defaults
from tasks.run import Run, start_run
from tasks.side_process import side_process

AUTO_SCHEDULED = "auto-scheduled"
"""Prefect's tag on a run that a schedule made."""

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


@contextmanager
def flow_run(home: str | None, as_of: date | None = None) -> Iterator[Run]:
    """The `Run` of the flow that calls this, under the flow's name and Prefect's id."""
    flow = runtime.flow_run
    # A command has started its side process already, before it imported Prefect.
    is_deployed_evening = flow.flow_name == DAILY and runtime.deployment.id
    with (
        side_process("tasks.audit_process") if is_deployed_evening else nullcontext(),
        start_run(Home.locate(home), flow.flow_name, as_of, flow.id) as run,
    ):
        _tell_prefect_of_crashes(run)
        yield run
        for note in run.notes:
            get_run_logger().info(note)


def run_name() -> str:
    """Such as "daily 2025-02-21": the day that the run is for, else the day on which it starts."""
    started = runtime.flow_run.scheduled_start_time.astimezone(JAKARTA).date()
    return f"{runtime.flow_run.flow_name} {runtime.flow_run.parameters.get('as_of') or started}"


def resting_on_holidays(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Skip a run that a schedule starts on a day without trading: cron knows no holidays."""

    @wraps(function)
    def unless_holiday(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        if AUTO_SCHEDULED in runtime.flow_run.tags:
            settings = settings_or_defaults(Home.locate(runtime.flow_run.parameters.get("home")))
            day = runtime.flow_run.scheduled_start_time.astimezone(JAKARTA).date()
            if not Calendar.of(settings.exchange).is_trading_day(day):
                # Only Prefect's engine calls a scheduled run, and it takes a state as the result.
                return cast(Result, Completed(name="Holiday", message=f"No trading on {day}."))
        return function(*args, **kwargs)

    return unless_holiday


def _tell_prefect_of_crashes(run: Run) -> None:
    """A command that is killed cannot say so, and Prefect would show it as running for ever."""
    crashed = run.warehouse.frame(
        "SELECT run_id FROM runs WHERE state = 'crashed' AND ended_at > now() - INTERVAL 30 DAYS"
    )
    if crashed.is_empty():
        return
    still_running = FlowRunFilter.model_validate(
        {"id": {"any_": crashed["run_id"].to_list()}, "state": {"type": {"any_": ["RUNNING"]}}}
    )
    with get_client(sync_client=True) as client:
        for dead in client.read_flow_runs(flow_run_filter=still_running):
            client.set_flow_run_state(dead.id, Crashed(message=KILLED), force=True)
