"""Stores alerts, each at most once, and keeps them in step with the figures behind them."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal

import polars as pl

from warehouse.connection import Warehouse, sql_file

MOST_ACCOUNTS = 5
"""With more accounts under one rule on one day, there is one alert for them all."""
ALL_ACCOUNTS = "portfolios"
"""The subject of that alert."""

CORRECTED = "Corrected, and no longer borne out by the figures: "
"""How the message of an alert begins once a correction has removed its cause."""

_KEY = ("as_of", "subject", "rule")


@dataclass(frozen=True)
class Alert:
    """`as_of`, `subject` and `rule` identify an alert. The subject is a ticker, portfolio or flow.

    An alert `is_folded` if it is true, but another alert speaks for it and for many like it.
    """

    as_of: date
    subject: str
    rule: str
    message: str
    severity: Literal["warning", "critical"] = "warning"
    is_folded: bool = False


def store_alerts(warehouse: Warehouse, run_id: str | None, alerts: Iterable[Alert]) -> None:
    """Store those of the alerts that are not stored yet."""
    warehouse.execute(
        "INSERT INTO alerts BY NAME SELECT *, $run_id AS run_id, now() AS raised_at "
        "FROM raised ANTI JOIN alerts USING (as_of, subject, rule)",
        raised=alert_frame(alerts),
        run_id=run_id,
    )


def settle_alerts(
    warehouse: Warehouse,
    run_id: str | None,
    rules: Collection[str],
    found: Iterable[Alert],
    since: date,
    today: date,
    *,
    until: date = date.max,
    news_from: date = date.min,
    subjects: Collection[str] | None = None,
) -> list[str]:
    """Make the stored alerts agree with the figures, and return the messages of those corrected.

    `found` is all that the figures show under `rules` from `since` to `until`, for `subjects` or
    for all. A stored alert that is not among them closes as corrected. One that is new is raised,
    unless it is dated before `news_from`. Only the alerts of `today`, the newest day that has
    figures, stay open.
    """
    found = list(found)
    with warehouse.transaction():
        stored = warehouse.frame(
            "SELECT as_of, subject, rule, message FROM alerts WHERE corrected_at IS NULL "
            "AND list_contains($rules::VARCHAR[], rule) AND as_of BETWEEN $since AND $until",
            rules=list(rules),
            since=since,
            until=until,
        )
        if subjects is not None:
            stored = stored.filter(pl.col("subject").is_in(list(subjects)))
        if not found and stored.is_empty():
            return []
        true = _rows(found)
        false = stored.join(true, _KEY, "anti").sort(_KEY)
        _close(warehouse, false, date.min, corrected_from=date.min)
        warehouse.execute(
            sql_file(__file__, "settle_alerts"),
            found=true,
            today=today,
            news_from=news_from,
            run_id=run_id,
        )
    return false["message"].to_list()


def keep_open(
    warehouse: Warehouse,
    run_id: str | None,
    rule: str,
    alerts: Sequence[Alert],
    today: date,
    corrected_from: date = date.max,
) -> list[str]:
    """Make these the only open alerts of a rule whose cause lasts, and close the others `today`.

    Those dated from `corrected_from` on can only have ended through a correction. They say so,
    and their messages are returned.
    """
    with warehouse.transaction():
        stored = warehouse.frame(
            "SELECT as_of, subject, rule, message FROM alerts "
            "WHERE rule = $rule AND closed_on IS NULL",
            rule=rule,
        )
        ended = stored.join(alert_frame(alerts), _KEY, "anti").sort(_KEY)
        _close(warehouse, ended, today, corrected_from)
        open_alerts(warehouse, run_id, alerts)
    return ended.filter(pl.col("as_of") >= corrected_from)["message"].to_list()


def open_alerts(warehouse: Warehouse, run_id: str | None, alerts: Sequence[Alert]) -> None:
    """Store alerts about a lasting state. One that was closed is opened, and sent, again."""
    if not alerts:
        return
    with warehouse.transaction():
        warehouse.execute(
            "UPDATE alerts SET message = held.message, closed_on = NULL, corrected_at = NULL, "
            "sent_at = if(closed_on IS NULL, sent_at, NULL), "
            "raised_at = if(closed_on IS NULL, raised_at, now()), "
            "run_id = if(closed_on IS NULL, run_id, $run_id) "
            "FROM held WHERE (held.as_of, held.subject, held.rule) "
            "= (alerts.as_of, alerts.subject, alerts.rule)",
            held=alert_frame(alerts),
            run_id=run_id,
        )
        store_alerts(warehouse, run_id, alerts)


def _close(warehouse: Warehouse, ended: pl.DataFrame, day: date, corrected_from: date) -> None:
    if ended.height:
        warehouse.execute(
            "UPDATE alerts SET closed_on = greatest(as_of, $day), "
            "corrected_at = if(as_of >= $corrected_from, now(), NULL), "
            "message = if(as_of >= $corrected_from, $corrected || message, message) "
            "WHERE (as_of, subject, rule) IN (SELECT (as_of, subject, rule) FROM ended)",
            ended=ended,
            day=day,
            corrected_from=corrected_from,
            corrected=CORRECTED,
        )


def alert_frame(alerts: Iterable[Alert]) -> pl.DataFrame:
    """Return the alerts as rows. Of several with one key, the first counts."""
    return _rows(alerts).drop("is_folded")


def _rows(alerts: Iterable[Alert]) -> pl.DataFrame:
    columns = dict.fromkeys(("subject", "rule", "message", "severity"), pl.String)
    return pl.DataFrame(
        [tuple(vars(alert).values()) for alert in alerts],
        schema={"as_of": pl.Date, **columns, "is_folded": pl.Boolean},
        orient="row",
    ).unique(_KEY, keep="first", maintain_order=True)
