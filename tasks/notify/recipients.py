"""Splits the destinations into recipients, each of which takes or refuses a message by itself."""

import hashlib
import re
from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from tasks.notify.destinations import Destination, destinations

if TYPE_CHECKING:
    from apprise import NotifyBase

WAIT_SECONDS = 30.0
"""How long a recipient may take to answer, unless its address sets `cto` or `rto`."""

TRANSPORT_OPTION = re.compile(r"(?<=[?&])(cto|rto|verify|redirect)=[^&]*&?")


@dataclass(frozen=True)
class Recipient:
    """One webhook, chat or mailbox."""

    key: str
    """A digest that stays the same when the list of addresses or a password changes."""
    name: str
    """Words for the recipient that hold no secret, such as "2 (mailto) for desk@example.com"."""
    destination: Destination
    sender: "NotifyBase | None" = field(repr=False)
    """The sender is None where Apprise cannot read the address."""


def recipients() -> list[Recipient]:
    """List every recipient once, even if two addresses name it."""
    found = (one for destination in destinations() for one in _recipients_of(destination))
    return list({recipient.key: recipient for recipient in found}.values())


def _recipients_of(destination: Destination) -> Iterator[Recipient]:
    sender: Any = destination.sender()
    if sender is None:
        yield Recipient(_digest(destination.name), destination.name, destination, None)
        return
    for option, attribute in (("cto", "socket_connect_timeout"), ("rto", "socket_read_timeout")):
        if not re.search(f"[?&]{option}=", destination.url):
            setattr(sender, attribute, max(WAIT_SECONDS, getattr(sender, attribute)))
    targets = getattr(sender, "targets", None)
    if hasattr(sender, "smtp_host") and targets:
        # A mail server may refuse any one address, so each gets a mail of its own.
        for target in [*targets, *((False, other) for other in sorted(sender.cc | sender.bcc))]:
            mailer, address = _narrowed(sender, target), target[1]
            mailer.cc, mailer.bcc = set(), set()
            name = f"{destination.name} for {address}"
            yield Recipient(_digest(address.lower()), name, destination, mailer)
    elif isinstance(targets, list) and len(sender) == len(targets) > 1:
        for place, target in enumerate(targets, start=1):
            single = _narrowed(sender, target)
            name = f"{destination.name} for its recipient {place}"
            yield Recipient(_key(single), name, destination, single)
    else:
        yield Recipient(_key(sender), destination.name, destination, sender)


def _narrowed(sender: Any, target: object) -> Any:
    single = copy(sender)
    single.targets = [target]
    return single


def _key(sender: Any) -> str:
    """Digest all that tells a sender from others, but no password: a short one could be guessed."""
    shown = TRANSPORT_OPTION.sub("", sender.url(privacy=True)).rstrip("?&")
    parts = sender.url_identifier if isinstance(sender.url_identifier, tuple) else ()
    return _digest(repr([shown, *(part for part in parts if part and part != sender.password)]))


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:32]
