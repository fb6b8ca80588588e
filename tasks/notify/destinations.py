"""Where alerts go. The addresses hold secrets, so they stay in the environment."""

import logging
import os
import re
from dataclasses import dataclass, field
from typing import TYPE_CHECKING
from urllib.parse import unquote

if TYPE_CHECKING:
    from apprise import NotifyBase

URLS_VARIABLE = "IDXRISK_ALERT_URLS"
WEBHOOK = re.compile(r"(http|json|form|xml)s?://")
HTTP_OPTION = re.compile(r"(?i)[-+:]|%2b|(verify|cto|rto|redirect)=|method=(post|put|patch)$")
"""The part of a webhook's query that tells Apprise how to send. The rest is for the webhook."""

SHORTEST_TOKEN = 8
"""A shorter value in a query, such as `yes`, is taken to be no secret."""


@dataclass(frozen=True)
class Destination:
    """`name` is its place in the list and its kind, such as "2 (mailto)": safe to show."""

    name: str
    url: str = field(repr=False)

    def sender(self) -> "NotifyBase | None":
        """None where Apprise cannot read the address."""
        from apprise import Apprise

        logging.getLogger("apprise").disabled = True  # its warnings quote addresses and replies
        # Apprise knows the chat services' own https:// addresses. Any other is a plain webhook.
        known = Apprise.instantiate(self.url)
        if not WEBHOOK.match(self.url) or (known and self.url.startswith("http")):
            return known
        address, _, query = self.url.partition("?")
        fields = list(filter(None, query.split("&")))
        own = {*known.template_args, "user", "pass", "password", "port"} if known else set()
        options = [one for one in fields if HTTP_OPTION.match(one) or one.partition("=")[0] in own]
        address = re.sub("^http", "json", address)
        webhook = Apprise.instantiate(f"{address}?{'&'.join(options)}" if options else address)
        if webhook and (kept := [one for one in fields if one not in options]):
            webhook.fullpath = f"{webhook.fullpath or '/'}?{'&'.join(kept)}"
        return webhook

    @property
    def unknown(self) -> str:
        return f"Address {self.name} in {URLS_VARIABLE} is not one that Apprise knows."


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
    for url in (destination.url for destination in destinations()):
        tokens = re.findall(rf"[?&][^=&]*=([^&]{{{SHORTEST_TOKEN},}})", url)
        secrets += [url, *re.findall(r"://[^:/@]*:([^@]+)@", url), *tokens, *map(unquote, tokens)]
    for secret in filter(None, secrets):
        text = text.replace(secret, "***")
    return text
