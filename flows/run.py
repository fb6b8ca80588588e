"""Joins a Prefect flow run to the warehouse."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from datetime import date
from functools import wraps
from typing import ParamSpec, TypeVar, cast

from prefect import runtime
from prefect.states import Completed

from schemas.calendar import JAKARTA, Calendar
from schemas.home import Home
from tasks.incidents import settings_or_defaults
from tasks.run import Run, start_run

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def flow_run(home: str | None, as_of: date | None = None) -> AbstractContextManager[Run]:
    """The `Run` of the flow that calls this, under the flow's name and Prefect's id."""
    return start_run(Home.locate(home), runtime.flow_run.flow_name, as_of, runtime.flow_run.id)


def run_name() -> str:
    """Such as "daily 2025-02-21": the day that the run is for, else the day on which it starts."""
    started = runtime.flow_run.scheduled_start_time.astimezone(JAKARTA).date()
    return f"{runtime.flow_run.flow_name} {runtime.flow_run.parameters.get('as_of') or started}"


def resting_on_holidays(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Skip a run that a schedule starts on a day without trading: cron knows no holidays."""

    @wraps(function)
    def unless_holiday(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        if "auto-scheduled" in runtime.flow_run.tags:
            settings = settings_or_defaults(Home.locate(runtime.flow_run.parameters.get("home")))
            day = runtime.flow_run.scheduled_start_time.astimezone(JAKARTA).date()
            if not Calendar.of(settings.exchange).is_trading_day(day):
                # Only Prefect's engine calls a scheduled run, and it takes a state as the result.
                return cast(Result, Completed(name="Holiday", message=f"No trading on {day}."))
        return function(*args, **kwargs)

    return unless_holiday
