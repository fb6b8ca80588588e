"""The process that carries out one change. It is cancelled when the dashboard ends."""

import gc
import logging
import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from rich.console import Console
from rich.progress import Progress, TaskID

from idxrisk.changes.change import Order, Outcome, Status, read_status, write_status
from idxrisk.prefect_server.session import when_parent_ends
from schemas.errors import IdxriskError
from schemas.home import Home
from tasks.progress import shown_on
from warehouse.authors import Authorship, attributed, is_made
from warehouse.lock import BusyError, holder, writer_lock
from warehouse.publisher import publish, publish_records
from warehouse.runs import mark_finished, unfinished_run
from warehouse.writer import open_working

SAVE_SECONDS = 0.5

logger = logging.getLogger(__name__)


class _Reporter(Progress):
    """Takes the place of a command's progress bars, and writes the change's status instead."""

    def __init__(self, home: Home, change_id: str, status: Status) -> None:
        super().__init__(console=Console(quiet=True), disable=True)
        self._home, self._change_id, self.status = home, change_id, status
        self._saving, self._saved_at = threading.Lock(), 0.0

    def add_task(self, description: str, *args: Any, **kwargs: Any) -> TaskID:
        task = super().add_task(description, *args, **kwargs)
        self._show_newest()
        return task

    def advance(self, task_id: TaskID, advance: float = 1) -> None:
        super().advance(task_id, advance)
        if time.monotonic() - self._saved_at > SAVE_SECONDS:
            self._show_newest()

    def remove_task(self, task_id: TaskID) -> None:
        if len(self.tasks) == 1:
            self.status.steps_done.append(self.tasks[0].description)
        super().remove_task(task_id)
        self._show_newest()

    def save(self) -> None:
        # A full disk is reported by the change itself.
        with self._saving, suppress(OSError):
            write_status(self._home, self._change_id, self.status)
            self._saved_at = time.monotonic()

    def _show_newest(self) -> None:
        task = self.tasks[-1] if self.tasks else None
        self.status.step = task.description if task else ""
        self.status.fraction = task.completed / task.total if task and task.total else None
        self.save()


def carry_out(home: Home, order: Order) -> Status:
    """Wait for the write lock, make the change unless it is stored already, and say how it went."""
    description = order.change.description
    status = read_status(home, order.change_id) or Status(
        description=description, by=order.by, back="/"
    )
    reporter = _Reporter(home, order.change_id, status)
    authorship = Authorship(order.by, "dashboard", description, order.change_id)
    try:
        with _turn(home, reporter), attributed(authorship), shown_on(reporter):
            if not _publish_if_stored(home, order.change_id):
                status.outcome = order.change.make(home, order.by)
        status.state = "done"
    except (IdxriskError, OSError) as error:
        status.state, status.outcome = "failed", Outcome(faults=[str(error)])
    except Exception:
        logger.exception("A change failed: %s", description)
        fault = "It failed unexpectedly. The cause is in logs/serve.log, in the home folder."
        status.state, status.outcome = "failed", Outcome(faults=[fault])
    reporter.save()
    return status


@contextmanager
def _turn(home: Home, reporter: _Reporter) -> Iterator[None]:
    status = reporter.status
    with ExitStack() as held:
        while status.state != "running":
            try:
                purpose = f"a change by {status.by} on the dashboard"
                held.enter_context(writer_lock(home, purpose, wait=False))
                status.state, status.step = "running", ""
            except BusyError:
                status.step = f"It waits for {holder(home)}, and starts when that ends."
            reporter.save()
        yield


def _publish_if_stored(home: Home, change_id: str) -> bool:
    """Finish a change whose process was killed between storing it and saying so."""
    with open_working(home) as warehouse:
        if not is_made(warehouse, change_id):
            return False
        run_id = warehouse.scalar("SELECT run_id FROM changes WHERE change_id = $id", id=change_id)
    if run_id is None:
        publish_records(home)
    elif run_id == unfinished_run(home):
        publish(home)
        mark_finished(home)
    return True


def main(folder: str) -> None:
    gc.set_threshold(100_000, 50)  # Imports make millions of objects that all stay.
    order = pickle.load(sys.stdin.buffer)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    when_parent_ends(lambda: os.kill(os.getpid(), signal.SIGINT))
    with suppress(KeyboardInterrupt):
        carry_out(Home.locate(folder), order)
    gc.freeze()


if __name__ == "__main__":
    main(sys.argv[1])
