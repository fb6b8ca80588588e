"""Stores alerts, each at most once."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal

import polars as pl

from warehouse.connection import Warehouse

MOST_ACCOUNTS = 5
"""With more accounts under one rule on one day, there is one alert for them all."""
ALL_ACCOUNTS = "portfolios"
"""The subject of that alert."""


@dataclass(frozen=True)
class Alert:
    """`as_of`, `subject` and `rule` identify it. The subject is a ticker, portfolio or flow."""

    as_of: date
    subject: str
    rule: str
    message: str
    severity: Literal["warning", "critical"] = "warning"


def store_alerts(warehouse: Warehouse, run_id: str | None, alerts: Iterable[Alert]) -> None:
    warehouse.execute(
        "INSERT INTO alerts BY NAME SELECT *, $run_id AS run_id, now() AS raised_at "
        "FROM raised ANTI JOIN alerts USING (as_of, subject, rule)",
        raised=alert_frame(alerts),
        run_id=run_id,
    )


def keep_open(
    warehouse: Warehouse, run_id: str | None, rule: str, alerts: Sequence[Alert], today: date
) -> None:
    """Make these the only open alerts of their rule."""
    with warehouse.transaction():
        warehouse.execute(
            "UPDATE alerts SET closed_on = greatest(as_of, $today) "
            "WHERE rule = $rule AND closed_on IS NULL AND NOT EXISTS "
            "(FROM held WHERE (held.as_of, held.subject) = (alerts.as_of, alerts.subject))",
            held=alert_frame(alerts),
            rule=rule,
            today=today,
        )
        open_alerts(warehouse, run_id, alerts)


def open_alerts(warehouse: Warehouse, run_id: str | None, alerts: Sequence[Alert]) -> None:
    """Store alerts about a lasting state. One that was closed is opened, and sent, again."""
    with warehouse.transaction():
        warehouse.execute(
            "UPDATE alerts SET message = held.message, closed_on = NULL, "
            "sent_at = if(closed_on IS NULL, sent_at, NULL), "
            "raised_at = if(closed_on IS NULL, raised_at, now()), "
            "run_id = if(closed_on IS NULL, run_id, $run_id) "
            "FROM held WHERE (held.as_of, held.subject, held.rule) "
            "= (alerts.as_of, alerts.subject, alerts.rule)",
            held=alert_frame(alerts),
            run_id=run_id,
        )
        store_alerts(warehouse, run_id, alerts)


def alert_frame(alerts: Iterable[Alert]) -> pl.DataFrame:
    columns = dict.fromkeys(("subject", "rule", "message", "severity"), pl.String)
    return pl.DataFrame(
        [(one.as_of, one.subject, one.rule, one.message, one.severity) for one in alerts],
        schema={"as_of": pl.Date, **columns},
        orient="row",
    ).unique(["as_of", "subject", "rule"], keep="first", maintain_order=True)
