"""Notices what no run can report: that one was killed, or never came. Needs no Prefect."""

import logging
from datetime import date, datetime, timedelta

from idxrisk.service.deployments import Deployment
from schemas.calendar import CLOSE, JAKARTA, Calendar
from schemas.errors import IdxriskError
from schemas.home import Home
from tasks.incidents import DAILY, missed_run, report_between_runs, settings_or_defaults
from tasks.notify import deliver_unstored
from warehouse.health import due_date, read_health
from warehouse.lock import BusyError, holder
from warehouse.publisher import remove_stray_log
from warehouse.reader import has_snapshot, open_snapshot
from warehouse.runs import was_cut_short

PATIENCE = timedelta(hours=1)
"""How long a late run may hold the lock before that is itself the news."""

logger = logging.getLogger(__name__)


def is_behind(home: Home, daily: Deployment, now: datetime) -> bool:
    """Whether a service that starts now has work that cannot wait for the schedule."""
    settings = settings_or_defaults(home)
    if was_cut_short(home) or any(not path.name.startswith(".") for path in home.inbox.glob("*")):
        return True
    if not has_snapshot(home):
        return settings.yahoo.enabled
    try:
        with open_snapshot(home) as warehouse:
            health = read_health(warehouse, settings, now)
            started, state = warehouse.frame(
                "SELECT epoch(max(started_at)), arg_max(state, started_at) "
                "FROM runs WHERE flow = $flow",
                flow=DAILY,
            ).row(0)
    except IdxriskError:  # a run publishes it again, or tells why it cannot
        return True
    if health.failure or state not in (None, "completed"):
        return True
    if health.price_date is None:
        return settings.yahoo.enabled
    if started is None or health.price_date != health.forecast_date:
        return True
    times = daily.times(Calendar.of(settings.exchange), datetime.fromtimestamp(started, JAKARTA))
    return next(times, now) < now


class Watchdog:
    def __init__(self, home: Home) -> None:
        self.home = home
        self._late_since: dict[date, datetime] = {}
        self._told: set[date] = set()

    def check(self, now: datetime) -> None:
        remove_stray_log(self.home)
        day = self._missed_day(now)
        if day is None and not was_cut_short(self.home):
            return
        cause = "The next run fills the gap; `idxrisk run` starts one now."
        try:
            report_between_runs(self.home, [missed_run(day, cause)] if day else [])
        except BusyError:
            if day and now - self._late_since.setdefault(day, now) >= PATIENCE:
                self._tell(day, f"The warehouse is still locked by {holder(self.home)}.")
        except Exception as error:
            logger.exception("The watchdog could not store its alerts")
            if day:
                self._tell(day, str(error))

    def _missed_day(self, now: datetime) -> date | None:
        """A run that failed has its own alert, and a home that never ran has missed nothing."""
        day = due_date(settings_or_defaults(self.home), now)
        if day in self._told or not has_snapshot(self.home):
            return None
        with open_snapshot(self.home) as warehouse:
            is_missed = warehouse.scalar(
                "SELECT epoch(max(started_at)) < $close "
                "AND NOT EXISTS (FROM alerts WHERE rule = 'missed_run' AND as_of = $day) "
                "FROM runs WHERE flow = $flow AND state <> 'cancelled'",
                close=datetime.combine(day, CLOSE, JAKARTA).timestamp(),
                day=day,
                flow=DAILY,
            )
        return day if is_missed else None

    def _tell(self, day: date, cause: str) -> None:
        self._told.add(day)
        deliver_unstored([missed_run(day, cause)])
