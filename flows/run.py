"""Joins a Prefect flow run to the warehouse."""

from contextlib import AbstractContextManager
from datetime import date

from prefect import runtime

from schemas.home import Home
from tasks.run import Run, start_run


def flow_run(home: str | None, as_of: date | None = None) -> AbstractContextManager[Run]:
    """The `Run` of the flow that calls this, under the flow's name and Prefect's id."""
    return start_run(Home.locate(home), runtime.flow_run.flow_name, as_of, runtime.flow_run.id)
