"""Sends alerts through Apprise, to each destination once."""

import logging
import time
from collections.abc import Sequence
from dataclasses import dataclass

from schemas.settings import Settings
from tasks.notify.destinations import URLS_VARIABLE, Destination, destinations
from tasks.notify.messages import compose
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
    """What one destination took. `fault` holds nothing of its address."""

    messages: int
    alerts: list[Alert]
    fault: str | None


def deliver_pending(warehouse: Warehouse, settings: Settings) -> Delivery:
    """Send each destination the alerts that it has not had."""
    targets, messages, faults = destinations(), 0, []
    for target in targets:
        pending = warehouse.frame(
            sql_file(__file__, "pending_alerts"),
            destination=target.name,
            muted=list(settings.alerts.muted),
        )
        if pending.is_empty():
            continue
        alerts = [Alert(*row) for row in pending.iter_rows()]
        sending = _send(target, alerts, is_simulated=settings.simulated)
        messages += sending.messages
        warehouse.execute(
            "INSERT INTO internal.alert_deliveries "
            "SELECT as_of, subject, rule, $destination FROM taken",
            taken=alert_frame(sending.alerts),
            destination=target.name,
        )
        if sending.fault:
            logger.error(sending.fault)
            faults.append(sending.fault)
    if targets:
        with warehouse.transaction():
            names = [target.name for target in targets]
            warehouse.execute(sql_file(__file__, "mark_sent"), destinations=names)
    return Delivery(messages, faults)


def deliver_unstored(alerts: Sequence[Alert]) -> None:
    """For when the warehouse itself is the trouble, or is not ours to open."""
    for target in destinations() if alerts else ():
        if fault := _send(target, alerts, is_simulated=False).fault:
            logger.error(fault)


def _send(target: Destination, alerts: Sequence[Alert], *, is_simulated: bool) -> _Sending:
    """A message that is refused holds back no other, unless the destination refuses two."""
    from apprise import Apprise, NotifyFormat, NotifyType

    sender = target.sender()
    if sender is None:
        return _Sending(0, [], target.unknown)
    service, taken, messages = Apprise(sender), set[Alert](), 0
    pauses = (0, *RETRY_SECONDS)
    for attempt, pause in enumerate(pauses, start=1):
        time.sleep(pause)
        limit = min(sender.body_maxlen, LAST_TRY_LIMIT) if attempt == len(pauses) else None
        waiting, refusals = [alert for alert in alerts if alert not in taken], 0
        for message in compose(waiting, limit or sender.body_maxlen, is_simulated=is_simulated):
            is_grave = message.alerts[0].severity == "critical"
            kind = NotifyType.FAILURE if is_grave else NotifyType.WARNING
            if service.notify(message.body, message.title, kind, body_format=NotifyFormat.TEXT):
                taken.update(message.alerts)
                messages += 1
            elif (refusals := refusals + 1) == 2:
                break
        if not refusals:
            return _Sending(messages, list(taken), None)
    fault = f"Address {target.name} in {URLS_VARIABLE} did not take the alerts."
    return _Sending(messages, list(taken), f"{fault} The next run tries again.")
