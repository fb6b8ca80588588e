"""Carries out the dashboard's changes one at a time, in the order in which they were asked for."""

import pickle
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from idxrisk.changes.change import (
    Order,
    Outcome,
    Status,
    read_status,
    remove_old_statuses,
    write_status,
)
from idxrisk.prefect_server.session import start_process, stop_process
from schemas.home import Home


class OrderQueue:
    """Each change has a process of its own, so a large one neither slows nor ends the dashboard."""

    def __init__(self, home: Home) -> None:
        self._home = home
        self._turns = ThreadPoolExecutor(1)
        self._lock = threading.Lock()
        self._unfinished: dict[str, str] = {}
        self._process: subprocess.Popen[bytes] | None = None
        self._is_stopping = False

    def add(self, order: Order, back: str) -> None:
        """Do nothing if this change is under way or made. One that failed is tried again."""
        with self._lock:
            known = read_status(self._home, order.change_id)
            if order.change_id in self._unfinished or (known and known.state == "done"):
                return
            remove_old_statuses(self._home)
            status = Status(description=order.change.description, by=order.by, back=back)
            write_status(self._home, order.change_id, status)
            self._unfinished[order.change_id] = f"{status.description}, by {order.by}"
            self._turns.submit(self._carry_out, order, status)

    def status(self, change_id: str) -> Status | None:
        with self._lock:
            status = read_status(self._home, change_id)
            if status is None or status.has_ended:
                return status
            if change_id not in self._unfinished:
                status.state = "interrupted"
            elif change_id != (first := next(iter(self._unfinished))):
                status.step = f"An earlier change comes first: {self._unfinished[first]}."
            return status

    def unfinished(self) -> dict[str, str]:
        """The descriptions of the changes that wait or run, by their ids."""
        with self._lock:
            return dict(self._unfinished)

    def stop(self) -> None:
        """Cancel the change that is under way, and drop those that wait."""
        with self._lock:
            self._is_stopping = True
        if self._process is not None:
            stop_process(self._process)
        self._turns.shutdown(cancel_futures=True)

    def _carry_out(self, order: Order, status: Status) -> None:
        try:
            with self._lock:
                if self._is_stopping:
                    return
                self._home.prefect.mkdir(parents=True, exist_ok=True)
                arguments = [str(self._home.root)]
                process = start_process(self._home, "idxrisk.changes.worker", arguments, {})
                self._process = process
                assert process.stdin is not None
                process.stdin.write(pickle.dumps(order))
                process.stdin.flush()
            process.wait()
            with self._lock:
                if not self._is_stopping:
                    self._process = None
                    process.stdin.close()
        except OSError as error:
            status.state = "failed"
            status.outcome = Outcome(faults=[f"Its process could not start: {error}"])
            with suppress(OSError):
                write_status(self._home, order.change_id, status)
        finally:
            with self._lock:
                del self._unfinished[order.change_id]
