"""The HTTP client that yfinance is given. It paces the requests, and sees each reply's status."""

from http import HTTPStatus
from time import monotonic, sleep
from typing import Any

from curl_cffi.requests import Response, Session

FIRST_GAP_SECONDS = 0.5
LONGEST_GAP_SECONDS = 4.0


class YahooSession(Session[Response]):
    """`status` and `body` are of the last reply with prices, of which yfinance passes on a part."""

    def __init__(self) -> None:
        super().__init__(impersonate="chrome")  # as yfinance's own: Yahoo refuses other clients
        self.status: int | None = None
        self.body = b""
        self._gap = FIRST_GAP_SECONDS
        self._last_at = -LONGEST_GAP_SECONDS

    def request(self, method: Any, url: str, *args: Any, **options: Any) -> Response:
        if "/chart/" not in url:
            return super().request(method, url, *args, **options)
        sleep(max(0, self._last_at + self._gap - monotonic()))
        self._last_at, self.status = monotonic(), None
        reply = super().request(method, url, *args, **options)
        self.status, self.body = reply.status_code, reply.content
        if self.status == HTTPStatus.TOO_MANY_REQUESTS:
            self._gap = min(2 * self._gap, LONGEST_GAP_SECONDS)
        return reply
