"""Stores alerts, each at most once."""

from collections.abc import Iterable
from dataclasses import astuple, dataclass
from datetime import date
from typing import Literal

import polars as pl

from warehouse.connection import Warehouse


@dataclass(frozen=True)
class Alert:
    """`as_of`, `subject` and `rule` identify it. The subject is a ticker, portfolio or flow."""

    as_of: date
    subject: str
    rule: str
    message: str
    severity: Literal["warning", "critical"] = "warning"


def store_alerts(warehouse: Warehouse, run_id: str, alerts: Iterable[Alert]) -> None:
    columns = dict.fromkeys(("subject", "rule", "message", "severity"), pl.String)
    raised = pl.DataFrame(
        [astuple(alert) for alert in alerts], schema={"as_of": pl.Date, **columns}, orient="row"
    )
    warehouse.execute(
        "INSERT INTO alerts BY NAME SELECT *, $run_id AS run_id, now() AS raised_at "
        "FROM raised ANTI JOIN alerts USING (as_of, subject, rule)",
        raised=raised.unique(["as_of", "subject", "rule"], keep="first", maintain_order=True),
        run_id=run_id,
    )
