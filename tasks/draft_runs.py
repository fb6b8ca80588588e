"""Runs on a copy of the warehouse: one that is kept only if it completes, and one that is not."""

from collections.abc import Iterator
from contextlib import contextmanager
from uuid import uuid4

from schemas.home import Home
from schemas.settings import load_settings
from tasks.incidents import record_completion, record_crashes
from tasks.run import Run
from warehouse.connection import Warehouse
from warehouse.drafts import draft_of_working, scratch_copy
from warehouse.lock import writer_lock
from warehouse.publisher import publish
from warehouse.runs import mark_finished, mark_unfinished, record_start, record_work


@contextmanager
def whole_run(home: Home, flow: str) -> Iterator[Run]:
    """Like `start_run`, but a run that fails or is killed leaves nothing for the next to finish."""
    with writer_lock(home, f"the {flow} run"):
        with draft_of_working(home) as warehouse:
            record_crashes(home, warehouse)
            run = _begin(home, warehouse, flow)
            yield run
            record_work(warehouse, run.id, run.step_seconds, run.counts, run.notes)
            record_completion(home, warehouse, run.id, flow)
        mark_unfinished(home, run.id)
        publish(home)
        mark_finished(home)


@contextmanager
def trial_run(home: Home) -> Iterator[Run]:
    """A run that shows what some steps would do. Nothing of it is kept."""
    with scratch_copy(home) as warehouse:
        run = _begin(home, warehouse, "trial")
        run.is_trial = True
        yield run


def _begin(home: Home, warehouse: Warehouse, flow: str) -> Run:
    run = Run(home, load_settings(home), warehouse, None, str(uuid4()), in_flow=False)
    record_start(warehouse, run.id, flow, run.settings.model_dump_json())
    return run
