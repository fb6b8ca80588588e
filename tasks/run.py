"""One flow run: it holds the write lock, is recorded in `runs`, and ends by publishing."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import date, timedelta
from uuid import UUID, uuid4

from schemas.home import Home
from schemas.settings import Settings, load_settings
from tasks.incidents import record_completion, record_crashes, report_failure, settings_or_defaults
from warehouse.alerts import CORRECTED
from warehouse.connection import Warehouse
from warehouse.lock import writer_lock
from warehouse.publisher import publish
from warehouse.runs import mark_finished, mark_unfinished, record_start, record_work
from warehouse.writer import open_working

MOST_CORRECTIONS_NOTED = 10


class Run:
    """What every step is given. `as_of` is the last day to work on; None means all the data.

    Not a dataclass, because Prefect would walk through its fields at every task call.
    """

    def __init__(
        self,
        home: Home,
        settings: Settings,
        warehouse: Warehouse,
        as_of: date | None,
        run_id: str,
        in_flow: bool,
    ) -> None:
        self.id = run_id
        self.in_flow = in_flow
        self.home = home
        self.settings = settings
        self.warehouse = warehouse
        self.as_of = as_of
        self.step_seconds: dict[str, float] = {}
        self.counts: Counter[str] = Counter()
        self.notes: list[str] = []
        self.is_trial = False
        """A trial only shows what a file would do, so it stops short of measuring risk."""
        self.upstream: list[UUID] = []
        """The ids of the Prefect tasks that the next step follows."""

    def stop_before(self, day: date | None) -> None:
        """Work only on earlier days from here on."""
        if day is not None:
            self.as_of = min(self.as_of or day, day - timedelta(days=1))

    def count(self, name: str, number: int) -> None:
        self.counts[name] += number

    def note(self, message: str) -> None:
        """Keep a line for the run's summary."""
        if message not in self.notes:
            self.notes.append(message)

    def note_corrected(self, alerts: Sequence[str]) -> None:
        """Tell the user which alerts a correction has closed, given their messages."""
        for message in alerts[:MOST_CORRECTIONS_NOTED]:
            self.note(CORRECTED + message)
        if others := alerts[MOST_CORRECTIONS_NOTED:]:
            self.note(f"The correction closed {len(others):,} more; see the table `alerts`.")


@contextmanager
def start_run(
    home: Home, flow: str, as_of: date | None = None, flow_run_id: str | None = None
) -> Iterator[Run]:
    """Steps become Prefect tasks where `flow_run_id` is given: flows use `flows.run.flow_run`.

    What a failed run had stored stays in the working database, for the next run to finish.
    """
    run_id = flow_run_id or str(uuid4())
    with writer_lock(home, f"the {flow} run {run_id[:8]}"):
        try:
            with open_working(home) as warehouse:
                record_crashes(home, warehouse)
                mark_unfinished(home, run_id)
                # Wrong settings fail the run below, once there is a record of it.
                settings = settings_or_defaults(home).model_dump_json()
                record_start(warehouse, run_id, flow, settings, flow_run_id)
                run = Run(home, load_settings(home), warehouse, as_of, run_id, bool(flow_run_id))
                try:
                    yield run
                except BaseException:
                    with suppress(Exception):  # the fault may be the database's own
                        record_work(warehouse, run_id, run.step_seconds, run.counts, run.notes)
                    raise
                record_work(warehouse, run_id, run.step_seconds, run.counts, run.notes)
                record_completion(home, warehouse, run_id, flow)
            publish(home)
        except BaseException as error:
            report_failure(home, run_id, flow, error)
            raise
        mark_finished(home)
