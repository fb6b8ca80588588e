"""The deployments of prefect.yaml and their times. Does not import Prefect."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from itertools import islice
from pathlib import Path
from zoneinfo import ZoneInfo

import yaml
from cronsim import CronSim, CronSimError

import flows
from schemas.calendar import Calendar
from schemas.errors import InputError
from schemas.settings import Settings

SEARCHED_TIMES = 20_000
"""A schedule may name only days without trading, such as Sundays."""


@dataclass(frozen=True)
class Deployment:
    name: str
    description: str
    entrypoint: str
    cron: str
    timezone: str

    def times(self, calendar: Calendar, now: datetime, *, back: bool = False) -> Iterator[datetime]:
        """Its times on trading days, from `now` on, or from `now` back."""
        times = CronSim(self.cron, now.astimezone(ZoneInfo(self.timezone)), reverse=back)
        return (at for at in islice(times, SEARCHED_TIMES) if calendar.is_trading_day(at.date()))


def definitions_file() -> Path:
    """A wheel has it in flows/, and a checkout beside flows/."""
    folder = Path(flows.__file__).parent
    packaged = folder / "prefect.yaml"
    return packaged if packaged.exists() else folder.parent / "prefect.yaml"


def load_deployments(settings: Settings) -> list[Deployment]:
    defined = yaml.safe_load(definitions_file().read_text(encoding="utf-8"))["deployments"]
    names = [entry["name"] for entry in defined]
    for name, cron in settings.service.schedules.items():
        _check_schedule(name, cron, names)
    return [
        Deployment(
            entry["name"],
            entry["description"],
            entry["entrypoint"],
            settings.service.schedules.get(entry["name"], entry["schedules"][0]["cron"]),
            entry["schedules"][0]["timezone"],
        )
        for entry in defined
    ]


def upcoming_runs(
    deployments: list[Deployment], calendar: Calendar, now: datetime, each: int = 3
) -> list[tuple[str, datetime]]:
    runs = [(one.name, at) for one in deployments for at in islice(one.times(calendar, now), each)]
    return sorted(runs, key=lambda run: run[1])


def _check_schedule(name: str, cron: str, names: list[str]) -> None:
    if name not in names:
        raise InputError(f"service.schedules has {name!r}; the deployments are {', '.join(names)}")
    try:
        CronSim(cron, datetime.now())
    except CronSimError:
        pass
    else:
        if len(cron.split()) == 5:
            return
    raise InputError(
        f"service.schedules.{name} = {cron!r} is not a cron line; write minute, hour, day, "
        'month and weekday, as in "30 17 * * 1-5"'
    )
