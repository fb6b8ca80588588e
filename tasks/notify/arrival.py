"""Sends one message, and judges whether it arrived.

Apprise reports only success or failure, and takes any page at the end of a redirect for a success.
So the web requests that it makes are watched here.
"""

import re
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from enum import Enum
from typing import TYPE_CHECKING, Any

from tasks.notify.messages import Message
from tasks.notify.recipients import Recipient

if TYPE_CHECKING:
    from apprise import NotifyBase

MESSAGE_DROPPING_REDIRECTS = (301, 302, 303)
"""After one of these, a client asks for the new address without the message."""

PASSWORD_FIELD = re.compile(rb"(?i)<input[^>]+type=[\"']?password")

_watching = threading.Lock()


class Failure(Enum):
    """Why a message does not count as sent. Only a refusal is worth another try at once."""

    REFUSED = "It refused them, or could not be reached."
    SILENT = "It gave no answer in time. If it is only slow, add `rto=120` to its query."
    REDIRECTED = (
        "It answered with a redirect, as a sign-in page does. Give its final address, or add "
        "`redirect=yes` to its query if it redirects after it has accepted a message."
    )
    SIGN_IN = "It led to a web page, such as a sign-in page. Check its address and its token."


def send_message(recipient: Recipient, sender: "NotifyBase", message: Message) -> Failure | None:
    """Send the message once. The result is None if it arrived."""
    from apprise import Apprise, NotifyFormat, NotifyType

    is_grave = message.alerts[0].severity == "critical"
    kind = NotifyType.FAILURE if is_grave else NotifyType.WARNING
    may_redirect = bool(re.search("(?i)[?&]redirect=(yes|true|1)", recipient.destination.url))
    with _watched_requests(may_redirect=may_redirect) as failures:
        started = time.monotonic()
        if Apprise(sender).notify(message.body, message.title, kind, body_format=NotifyFormat.TEXT):
            return failures[0] if failures else None
    if failures:
        return failures[0]
    has_waited = time.monotonic() - started >= min(sender.request_timeout)
    return Failure.SILENT if has_waited else Failure.REFUSED


@contextmanager
def _watched_requests(*, may_redirect: bool) -> Iterator[list[Failure]]:
    """Collect what is wrong with the answers to the block's requests, and stop at the first."""
    from requests import RequestException
    from requests.adapters import HTTPAdapter

    failures: list[Failure] = []
    was_redirected = False

    def send_and_judge(adapter: Any, request: Any, *arguments: Any, **options: Any) -> Any:
        nonlocal was_redirected
        answer = send(adapter, request, *arguments, **options)
        is_doubted = was_redirected and not may_redirect
        is_page = "html" in answer.headers.get("Content-Type", "") or answer.content[:1] == b"<"
        if answer.is_redirect:
            drops_message = request.body and answer.status_code in MESSAGE_DROPPING_REDIRECTS
            if drops_message and not may_redirect:
                failures.append(Failure.REDIRECTED)
        elif PASSWORD_FIELD.search(answer.content) or (is_doubted and is_page):
            failures.append(Failure.SIGN_IN)
        if failures:
            raise RequestException(failures[0].value)
        was_redirected = answer.is_redirect
        return answer

    with _watching:
        send = HTTPAdapter.send
        HTTPAdapter.send = send_and_judge  # type: ignore[method-assign, assignment]
        try:
            yield failures
        finally:
            HTTPAdapter.send = send  # type: ignore[method-assign]
