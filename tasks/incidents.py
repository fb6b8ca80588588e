"""Runs that fail, are killed or never start: their records and their alerts."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date

from schemas.calendar import jakarta_now
from schemas.errors import IdxriskError, InputError
from schemas.home import Home
from schemas.settings import Settings, load_settings
from tasks.notify import deliver_pending, deliver_unstored
from tasks.notify.destinations import without_secrets
from tasks.prefect_records import post_runs
from warehouse.alerts import Alert, open_alerts
from warehouse.connection import Warehouse
from warehouse.lock import writer_lock
from warehouse.publisher import publish_records
from warehouse.runs import mark_finished, record_end, unfinished_run
from warehouse.writer import open_working

DAILY = "daily"
KILLED = "Its process was killed, or the machine stopped."

logger = logging.getLogger(__name__)


def settings_or_defaults(home: Home) -> Settings:
    """Wrong settings must not keep the news of them from being recorded and sent."""
    try:
        return load_settings(home)
    except InputError:
        return Settings()


def record_completion(home: Home, warehouse: Warehouse, run_id: str, flow: str) -> None:
    """A run mends the failures of its own flow. The daily run does the work of every flow."""
    with warehouse.transaction():
        record_end(warehouse, run_id, "completed")
        warehouse.execute(
            "UPDATE alerts SET closed_on = $today WHERE closed_on IS NULL "
            "AND rule IN ('failed_run', 'missed_run') AND $flow IN (subject, $daily)",
            today=jakarta_now().date(),
            flow=flow,
            daily=DAILY,
        )
    post_runs(home, warehouse)


def record_crashes(home: Home, warehouse: Warehouse) -> None:
    """We hold the lock, so a run that has not ended, or not published, is dead."""
    dead = warehouse.frame(
        "SELECT run_id, flow FROM runs "
        "WHERE state = 'running' OR (state = 'completed' AND run_id = $unpublished)",
        unpublished=unfinished_run(home) or "",
    )
    for run_id, flow in dead.iter_rows():
        with warehouse.transaction():
            record_end(warehouse, run_id, "crashed", KILLED)
            open_alerts(warehouse, run_id, [_failure(flow, KILLED)])


def report_failure(home: Home, run_id: str, flow: str, error: BaseException) -> None:
    """Record, send and publish that a run failed, as far as what made it fail allows."""
    cause = str(error) if isinstance(error, IdxriskError) else f"{type(error).__name__}: {error}"
    cause = without_secrets(cause)
    is_cancelled = not isinstance(error, Exception)
    # A slip in a command typed by hand is between the user and the terminal.
    is_user_mistake = isinstance(error, InputError) and flow != DAILY
    unstored_alerts = [] if is_cancelled or is_user_mistake else [_failure(flow, cause)]
    try:
        with open_working(home) as warehouse:
            if is_cancelled:
                record_end(warehouse, run_id, "cancelled")
            else:
                record_end(warehouse, run_id, "failed", cause)
            if unstored_alerts:
                open_alerts(warehouse, run_id, unstored_alerts)
                unstored_alerts = []
                deliver_pending(warehouse, settings_or_defaults(home))
            if not is_cancelled:
                post_runs(home, warehouse)
        publish_records(home)
        mark_finished(home)
    except Exception:
        logger.exception("The failure of run %s could not be recorded", run_id)
        deliver_unstored(unstored_alerts)


@contextmanager
def between_runs(home: Home, purpose: str, *, wait: bool) -> Iterator[Warehouse]:
    """Change the records, and publish them without any figure that a failed run left behind."""
    with writer_lock(home, purpose, wait=wait):
        with open_working(home) as warehouse:
            record_crashes(home, warehouse)
            yield warehouse
        publish_records(home)
        mark_finished(home)


def report_between_runs(home: Home, alerts: list[Alert]) -> None:
    """Store, send and publish these alerts and those of killed runs. Raises `BusyError`."""
    with between_runs(home, "`idxrisk serve`", wait=False) as warehouse:
        open_alerts(warehouse, None, alerts)
        deliver_pending(warehouse, settings_or_defaults(home))


def missed_run(day: date, cause: str) -> Alert:
    return Alert(day, DAILY, "missed_run", f"No daily run has ended for {day}. {cause}", "critical")


def _failure(flow: str, cause: str) -> Alert:
    message = f"The {flow} run failed. {cause}"
    return Alert(jakarta_now().date(), flow, "failed_run", message, "critical")
