"""Writes alerts as messages that fit a service's limit on length."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

from riskreports.formats import plural
from warehouse.alerts import Alert

LINES_A_RULE = 10
USUAL_LINE = 150
"""Characters. Where a message holds few such lines, as an SMS does, a rule shows fewer."""

TITLE_ROOM = 70
"""Many services count the title as part of the message."""

ACRONYMS = {"var": "VaR", "es": "ES"}


@dataclass(frozen=True)
class Message:
    """`alerts` are all that it tells of, in a line of their own or in a count."""

    title: str
    body: str
    alerts: tuple[Alert, ...]


@dataclass(frozen=True)
class _Line:
    heading: str
    text: str
    alerts: Sequence[Alert]


def compose(alerts: Sequence[Alert], limit: int, *, is_simulated: bool) -> list[Message]:
    """As few messages as hold the lines, the gravest first. Each is within `limit` bytes."""
    room = max(limit - TITLE_ROOM, limit // 2)
    parts: list[list[_Line]] = []
    for line in _lines(alerts, room):
        if parts and _size(_body([*parts[-1], line])) <= room:
            parts[-1].append(line)
        else:
            parts.append([line])
    critical = sum(alert.severity == "critical" for alert in alerts)
    title = (
        f"idxrisk{' (simulated data)' if is_simulated else ''}: {plural(len(alerts), 'alert')}"
        f"{f', {critical} critical' if critical else ''}"
    )
    return [
        Message(
            f"{title} ({number}/{len(parts)})" if len(parts) > 1 else title,
            _body(lines),
            tuple(alert for line in lines for alert in line.alerts),
        )
        for number, lines in enumerate(parts, start=1)
    ]


def _lines(alerts: Sequence[Alert], room: int) -> Iterator[_Line]:
    most = min(LINES_A_RULE, max(1, room // USUAL_LINE))
    ordered = sorted(alerts, key=lambda alert: (alert.severity != "critical", alert.rule))
    for (_, rule), group in groupby(ordered, lambda alert: (alert.severity, alert.rule)):
        alike = list(group)
        words = " ".join(ACRONYMS.get(word, word) for word in rule.split("_"))
        heading = f"{words[0].upper()}{words[1:]} ({len(alike):,})"
        for alert in alike[:most]:
            text = _shortened(f"- {alert.message}", room - _size(heading) - 1)
            yield _Line(heading, text, [alert])
        if others := alike[most:]:
            yield _Line(heading, f"- and {len(others):,} more, in the table `alerts`", others)


def _body(lines: Sequence[_Line]) -> str:
    return "\n\n".join(
        "\n".join([heading, *(line.text for line in group)])
        for heading, group in groupby(lines, lambda line: line.heading)
    )


def _size(text: str) -> int:
    """Services count characters, UTF-16 units or bytes, and bytes are the most."""
    return len(text.encode())


def _shortened(text: str, room: int) -> str:
    return (
        text if _size(text) <= room else text.encode()[: room - 3].decode(errors="ignore") + "..."
    )
