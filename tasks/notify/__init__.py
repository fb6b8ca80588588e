"""Sends alerts through Apprise, to each recipient once."""

import logging
import time
from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from schemas.settings import Settings
from tasks.notify.arrival import Failure, send_message
from tasks.notify.destinations import URLS_VARIABLE
from tasks.notify.messages import compose
from tasks.notify.recipients import Recipient, recipients
from warehouse.alerts import Alert, alert_frame
from warehouse.connection import Warehouse, sql_file

RETRY_SECONDS = (1.0, 4.0)
LAST_TRY_LIMIT = 1000
"""A webhook may have a limit that Apprise does not know, so the last try sends short messages."""

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Delivery:
    messages: int
    faults: list[str]


@dataclass(frozen=True)
class _Sending:
    """What one recipient took. `fault` holds nothing of its address."""

    messages: int
    alerts: list[Alert]
    fault: str | None


def deliver_pending(warehouse: Warehouse, settings: Settings) -> Delivery:
    """Send each recipient the alerts that it has not had, and record the recipients that fail."""
    targets, messages, faults = recipients(), 0, []
    listed = pl.DataFrame(
        [(target.key, target.destination.name) for target in targets],
        {"key": pl.String, "place": pl.String},
        orient="row",
    )
    warehouse.execute(sql_file(__file__, "follow_recipients"), listed=listed)
    for target in targets:
        pending = warehouse.frame(
            sql_file(__file__, "pending_alerts"),
            destination=target.key,
            muted=list(settings.alerts.muted),
        )
        if pending.is_empty():
            continue
        alerts = [Alert(*row) for row in pending.iter_rows()]
        sending = _send(target, alerts, is_simulated=settings.simulated)
        messages += sending.messages
        warehouse.execute(
            sql_file(__file__, "record_sending"),
            taken=alert_frame(sending.alerts),
            destination=target.key,
            fault=sending.fault,
        )
        if sending.fault:
            logger.error(sending.fault)
            faults.append(sending.fault)
    if targets:
        with warehouse.transaction():
            warehouse.execute(sql_file(__file__, "mark_sent"), destinations=list(listed["key"]))
    return Delivery(messages, faults)


def deliver_unstored(alerts: Sequence[Alert]) -> None:
    """Send alerts when the warehouse itself is the trouble, or is not ours to open."""
    for target in recipients() if alerts else ():
        if fault := _send(target, alerts, is_simulated=False).fault:
            logger.error(fault)


def _send(target: Recipient, alerts: Sequence[Alert], *, is_simulated: bool) -> _Sending:
    """Send the alerts. A refused message holds back no other, unless the recipient refuses two."""
    if (sender := target.sender) is None:
        return _Sending(0, [], target.destination.unknown)
    taken, messages = set[Alert](), 0
    pauses = (0, *RETRY_SECONDS)
    for attempt, pause in enumerate(pauses, start=1):
        time.sleep(pause)
        limit = min(sender.body_maxlen, LAST_TRY_LIMIT) if attempt == len(pauses) else None
        waiting, failures = [alert for alert in alerts if alert not in taken], list[Failure]()
        for message in compose(waiting, limit or sender.body_maxlen, is_simulated=is_simulated):
            if failure := send_message(target, sender, message):
                failures.append(failure)
                if failure is not Failure.REFUSED or len(failures) == 2:
                    break
            else:
                taken.update(message.alerts)
                messages += 1
        if not failures:
            return _Sending(messages, list(taken), None)
        if failures[-1] is not Failure.REFUSED:
            break
    fault = f"Address {target.name} in {URLS_VARIABLE} did not take the alerts."
    return _Sending(
        messages, list(taken), f"{fault} {failures[-1].value} The next run tries again."
    )
