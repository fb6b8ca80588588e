"""The deployments of prefect.yaml, and their times as Prefect's scheduler will read them."""

import asyncio
import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass
from datetime import datetime, time, timedelta
from itertools import islice
from pathlib import Path
from zoneinfo import ZoneInfo

import yaml

import flows
from schemas.calendar import Calendar, jakarta_now
from schemas.errors import InputError

SEARCHED_DAYS = 100
"""A schedule may name only days without trading, such as Sundays."""


@dataclass(frozen=True)
class Deployment:
    name: str
    description: str
    entrypoint: str
    cron: str
    timezone: str

    def times(self, calendar: Calendar, after: datetime) -> Iterator[datetime]:
        """Its later times on trading days."""
        idle_days = 0
        while idle_days < SEARCHED_DAYS:
            after = self.next_time(after)
            if calendar.is_trading_day(after.date()):
                yield after
            else:
                after = datetime.combine(after.date(), time(23, 59), after.tzinfo)
                idle_days += 1

    def next_time(self, after: datetime) -> datetime:
        """Parsers of cron lines differ in what they take and in what it means, so ask Prefect's."""
        from prefect.server.schemas.schedules import CronSchedule

        schedule = CronSchedule(cron=self.cron, timezone=self.timezone)
        [at] = asyncio.run(schedule.get_dates(1, start=after + timedelta(seconds=1)))
        return datetime.fromtimestamp(at.timestamp(), ZoneInfo(self.timezone))


def definitions_file() -> Path:
    """A wheel has it in flows/, and a checkout beside flows/."""
    folder = Path(flows.__file__).parent
    packaged = folder / "prefect.yaml"
    return packaged if packaged.exists() else folder.parent / "prefect.yaml"


def load_deployments(schedules: Mapping[str, str]) -> list[Deployment]:
    """With the cron lines of the setting `service.schedules` in place of their own."""
    deployments = {
        entry["name"]: Deployment(
            entry["name"],
            entry["description"],
            entry["entrypoint"],
            schedules.get(entry["name"], entry["schedules"][0]["cron"]),
            entry["schedules"][0]["timezone"],
        )
        for entry in yaml.safe_load(definitions_file().read_text(encoding="utf-8"))["deployments"]
    }
    for name in schedules:
        if name not in deployments:
            known = ", ".join(deployments)
            raise InputError(f"service.schedules has {name!r}; the deployments are {known}")
        _check_schedule(deployments[name])
    return list(deployments.values())


def to_json(deployments: list[Deployment]) -> str:
    """For the service's parts: one that starts again must not read a schedule edited since."""
    return json.dumps([asdict(deployment) for deployment in deployments])


def from_json(text: str) -> list[Deployment]:
    return [Deployment(**fields) for fields in json.loads(text)]


def upcoming_runs(
    deployments: list[Deployment], calendar: Calendar, now: datetime, each: int = 3
) -> list[tuple[str, datetime]]:
    runs = [(one.name, at) for one in deployments for at in islice(one.times(calendar, now), each)]
    return sorted(runs, key=lambda run: run[1])


def _check_schedule(deployment: Deployment) -> None:
    """Prefect takes some lines that name no time, and its scheduler then fails on them."""
    with suppress(ValueError):
        if len(deployment.cron.split()) == 5 and deployment.next_time(jakarta_now()):
            return
    raise InputError(
        f"service.schedules.{deployment.name} = {deployment.cron!r} is not a cron line that "
        'Prefect can follow; write minute, hour, day, month and weekday: "30 17 * * 1-5"'
    )
