"""Sends alerts through Apprise. The addresses hold secrets, so they stay in the environment."""

import logging
import os
import re
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby

from riskreports.formats import plural
from schemas.settings import Settings
from warehouse.alerts import Alert
from warehouse.connection import Warehouse, sql_file

URLS_VARIABLE = "IDXRISK_ALERT_URLS"
RETRY_SECONDS = (1.0, 4.0)
LINES_A_RULE = 10
ACRONYMS = {"var": "VaR", "es": "ES"}

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Destination:
    """`name` is its place in the list and its kind, such as "2 (mailto)": safe to show."""

    name: str
    url: str = field(repr=False)


@dataclass(frozen=True)
class Delivery:
    messages: int
    faults: list[str]


def destinations() -> list[Destination]:
    """Addresses are separated by spaces or commas. A comma inside one, as in `to=`, stays."""
    urls = re.split(r"[\s,]+(?=[a-z0-9]+://)|\s+", os.environ.get(URLS_VARIABLE, ""))
    named = []
    for place, url in enumerate(dict.fromkeys(filter(None, urls)), start=1):
        kind = re.match(r"([a-z0-9]+)://", url)
        named.append(Destination(f"{place} ({kind[1] if kind else 'no scheme'})", url))
    return named


def without_secrets(text: str) -> str:
    """For the text of an unforeseen error, before it is stored or sent."""
    secrets = [os.environ.get("IDXRISK_PASSWORD")]
    for destination in destinations():
        secrets += [destination.url, *re.findall(r"://[^:/@]*:([^@]+)@", destination.url)]
    for secret in filter(None, secrets):
        text = text.replace(secret, "***")
    return text


def deliver_pending(warehouse: Warehouse, settings: Settings) -> Delivery:
    """Send each destination one message, with the alerts that it has not had."""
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
        if fault := _send(target, alerts, is_simulated=settings.simulated):
            faults.append(fault)
            continue
        messages += 1
        warehouse.execute(
            "INSERT INTO internal.alert_deliveries "
            "SELECT as_of, subject, rule, $destination FROM pending",
            pending=pending,
            destination=target.name,
        )
    if targets:
        with warehouse.transaction():
            names = [target.name for target in targets]
            warehouse.execute(sql_file(__file__, "mark_sent"), destinations=names)
    return Delivery(messages, faults)


def deliver_unstored(alerts: Sequence[Alert]) -> None:
    """For when the warehouse itself is the trouble."""
    if alerts:
        for target in destinations():
            _send(target, alerts, is_simulated=False)


def compose(alerts: Sequence[Alert], *, is_simulated: bool) -> tuple[str, str]:
    """A title and a body. The gravest rules come first, and each shows only so many lines."""
    grave = {alert.rule for alert in alerts if alert.severity == "critical"}
    ordered = sorted(alerts, key=lambda alert: (alert.rule not in grave, alert.rule))
    paragraphs = []
    for rule, group in groupby(ordered, lambda alert: alert.rule):
        lines = [f"- {alert.message}" for alert in group]
        words = " ".join(ACRONYMS.get(word, word) for word in rule.split("_"))
        heading = f"{words[0].upper()}{words[1:]} ({len(lines)})"
        if (more := len(lines) - LINES_A_RULE) > 0:
            lines[LINES_A_RULE:] = [f"- and {more:,} more, in the table `alerts`"]
        paragraphs.append("\n".join([heading, *lines]))
    critical = sum(alert.severity == "critical" for alert in alerts)
    title = (
        f"idxrisk{' (simulated data)' if is_simulated else ''}: {plural(len(alerts), 'alert')}"
        f"{f', {critical} critical' if critical else ''}"
    )
    return title, "\n\n".join(paragraphs)


def _send(target: Destination, alerts: Sequence[Alert], *, is_simulated: bool) -> str | None:
    """Gives what went wrong, in words that hold nothing of the address."""
    from apprise import Apprise, NotifyFormat, NotifyType

    logging.getLogger("apprise").disabled = True  # its warnings quote addresses and replies
    sender = Apprise()
    # Apprise knows the chat services' own https:// addresses. Any other is a plain webhook.
    if not (sender.add(target.url) or sender.add(re.sub("^http", "json", target.url))):
        fault = f"Address {target.name} in {URLS_VARIABLE} is not one that Apprise knows."
        logger.error(fault)
        return fault
    title, body = compose(alerts, is_simulated=is_simulated)
    is_grave = any(alert.severity == "critical" for alert in alerts)
    kind = NotifyType.FAILURE if is_grave else NotifyType.WARNING
    for pause in (0, *RETRY_SECONDS):
        time.sleep(pause)
        if sender.notify(body, title, kind, body_format=NotifyFormat.TEXT):
            return None
    fault = f"Address {target.name} in {URLS_VARIABLE} did not take the alerts."
    logger.error(fault)
    return f"{fault} The next run tries again."
