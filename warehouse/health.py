"""Whether the figures are fresh and the runs end well: one verdict, wherever it is shown."""

from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta

from schemas.calendar import Calendar, jakarta_now
from schemas.exchange import how_to_set_limit, unconfirmed_since
from schemas.home import Home
from schemas.settings import Settings, load_settings
from warehouse.connection import Warehouse
from warehouse.reader import has_snapshot, open_snapshot
from warehouse.runs import was_cut_short
from warehouse.service_record import find_service

CUT_SHORT = "The last run was killed, or had no room to record its end."
LONGEST_HORIZON = timedelta(days=21)
"""A ten-day forecast reaches at most this far ahead, with weekends and holidays."""


@dataclass(frozen=True)
class Health:
    """`due_date` is the newest trading day whose forecasts should be there by now."""

    due_date: date
    price_date: date | None = None
    forecast_date: date | None = None
    days_behind: int = 0
    failure: str | None = None
    service_fault: str | None = None
    """What `idxrisk serve` says of its parts that keep dying."""
    delivery_faults: tuple[str, ...] = ()
    """One text for each recipient that did not take the last alerts sent to it."""
    unconfirmed_rule: str | None = None
    """Which rule of the exchange the forecasts only assume, and how to confirm it."""

    @property
    def is_stale(self) -> bool:
        return self.forecast_date is None or self.days_behind > 0

    @property
    def state(self) -> str:
        if self.failure or self.service_fault:
            return "failed"
        return "stale" if self.is_stale else "ok"

    @property
    def staleness(self) -> str | None:
        """What is missing and what to do, where the forecasts are stale."""
        if self.forecast_date is None:
            return "There are no forecasts yet. Load prices with `idxrisk run PATH`."
        if not self.is_stale:
            return None
        has_prices = self.price_date is not None and self.price_date > self.forecast_date
        return (
            f"The newest forecasts are of {self.forecast_date}, {self.days_behind:,} trading "
            f"day{'s' * (self.days_behind > 1)} behind {self.due_date}. "
        ) + (
            f"Prices reach {self.price_date}: `idxrisk run` forecasts them, or says what stops it."
            if has_prices
            else "Put newer prices in the inbox, or pass them to `idxrisk run`."
        )


def due_date(settings: Settings, now: datetime | None = None) -> date:
    grace = timedelta(hours=settings.service.due_hours)
    return Calendar.of(settings.exchange).last_closed_day((now or jakarta_now()) - grace)


def read_health(warehouse: Warehouse, settings: Settings, now: datetime | None = None) -> Health:
    due = due_date(settings, now)
    forecast_date = warehouse.scalar("SELECT max(as_of) FROM var_history")
    price_date = warehouse.scalar("SELECT max(date) FROM returns")
    failing = warehouse.frame(
        "SELECT since::DATE, fault FROM internal.failing_destinations ORDER BY fault"
    )
    return Health(
        due,
        price_date,
        forecast_date,
        Calendar.of(settings.exchange).days_behind(forecast_date or due, due),
        warehouse.scalar(
            "SELECT message FROM alerts WHERE rule = 'failed_run' AND closed_on IS NULL "
            "ORDER BY raised_at DESC LIMIT 1"
        ),
        delivery_faults=tuple(
            f"{fault} It has failed since {since}." for since, fault in failing.iter_rows()
        ),
        unconfirmed_rule=_unconfirmed_rule(settings, max(due, price_date or due)),
    )


def _unconfirmed_rule(settings: Settings, day: date) -> str | None:
    since = unconfirmed_since(settings.exchange)
    if since is None or day + LONGEST_HORIZON < since:
        return None
    return (
        f"The lower price limit from {since} is unconfirmed. The forecasts assume the wider limit "
        "of 20% to 35%, which is the cautious one. When the exchange announces its rule, for "
        f"example 7%, {how_to_set_limit(since, 0.07)}"
    )


def check_health(home: Home, now: datetime | None = None) -> Health:
    settings = load_settings(home)
    if has_snapshot(home):
        with open_snapshot(home) as warehouse:
            health = read_health(warehouse, settings, now)
    else:
        health = Health(due_date(settings, now))
    return with_live_faults(health, home)


def with_live_faults(health: Health, home: Home) -> Health:
    """Adds what no snapshot holds: a run that was cut short, and a service in trouble."""
    service = find_service(home)
    return replace(
        health,
        failure=CUT_SHORT if was_cut_short(home) else health.failure,
        service_fault=service.fault if service else None,
    )
