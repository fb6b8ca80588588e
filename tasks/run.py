"""One flow run: it holds the write lock, is recorded in `runs`, and ends by publishing."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from importlib.metadata import version
from uuid import uuid4

from schemas.home import Home
from schemas.settings import Settings, load_settings
from warehouse.connection import Warehouse
from warehouse.publisher import publish
from warehouse.writer import open_working, writer_lock


class Run:
    """What every step is given. `as_of` is the last day to work on; None means all the data.

    Not a dataclass, because Prefect would walk through its fields at every task call.
    """

    def __init__(
        self,
        home: Home,
        settings: Settings,
        warehouse: Warehouse,
        as_of: date | None = None,
        flow_run_id: str | None = None,
    ) -> None:
        self.id = flow_run_id or str(uuid4())
        self.in_flow = flow_run_id is not None
        self.home = home
        self.settings = settings
        self.warehouse = warehouse
        self.as_of = as_of
        self.step_seconds: dict[str, float] = {}
        self.counts: Counter[str] = Counter()
        self.notes: list[str] = []

    def count(self, name: str, number: int) -> None:
        self.counts[name] += number

    def note(self, message: str) -> None:
        """Keep a line for the run's summary."""
        if message not in self.notes:
            self.notes.append(message)


@contextmanager
def start_run(
    home: Home, flow: str, as_of: date | None = None, flow_run_id: str | None = None
) -> Iterator[Run]:
    """Steps become Prefect tasks where `flow_run_id` is given: flows use `flows.run.flow_run`."""
    settings = load_settings(home)
    with writer_lock(home):
        with open_working(home) as warehouse:
            run = Run(home, settings, warehouse, as_of, flow_run_id)
            _record_start(run, flow)
            try:
                yield run
            except BaseException as error:
                _record_end(run, "failed", str(error) or type(error).__name__)
                raise
            _record_end(run, "completed", None)
        publish(home)


def _record_start(run: Run, flow: str) -> None:
    run.warehouse.execute(
        "INSERT INTO runs (run_id, flow, started_at, state, settings, version) "
        "VALUES ($run_id, $flow, now(), 'running', $settings, $version)",
        run_id=run.id,
        flow=flow,
        settings=run.settings.model_dump_json(),
        version=version("idxrisk"),
    )


def _record_end(run: Run, state: str, error: str | None) -> None:
    run.warehouse.execute(
        "UPDATE runs SET ended_at = now(), state = $state, error = $error, notes = $notes, "
        "step_seconds = map($steps::VARCHAR[], $seconds::DOUBLE[]), "
        "counts = map($counted::VARCHAR[], $counts::BIGINT[]) WHERE run_id = $run_id",
        run_id=run.id,
        state=state,
        error=error,
        notes=run.notes,
        steps=list(run.step_seconds),
        seconds=list(run.step_seconds.values()),
        counted=list(run.counts),
        counts=list(run.counts.values()),
    )
