"""When the evening's run starts, and when it is late."""

from pydantic import Field

from schemas.settings.section import Section


class ServiceSettings(Section):
    schedules: dict[str, str] = Field(
        {},
        description="Cron lines in Jakarta time that `serve` uses in place of its own, such as "
        '{daily = "30 17 * * 1-5", rebalance = "0 18 * * 1-5"}.',
    )
    due_hours: float = Field(
        4,
        ge=0,
        description="Hours after the close at 16:15 by which a day's forecasts are due. "
        "Later, they are stale and the day's run is missed.",
    )
