"""Slows down the guessing of passwords."""

import math
import threading
import time
from collections.abc import Callable

from schemas.errors import IdxriskError

FREE_FOR_A_NAME = 5
FREE_FOR_AN_ADDRESS = 20
FIRST_WAIT_SECONDS = 2
LONGEST_WAIT_SECONDS = 300
FORGOTTEN_AFTER_SECONDS = 900


class TooManyFailuresError(IdxriskError):
    def __init__(self, seconds: int) -> None:
        super().__init__(f"There were too many wrong passwords. Try again in {seconds} s.")
        self.seconds = seconds


class Failures:
    """Counts wrong passwords from each address, for each name and for all names together.

    Failures from one address never lock out a user who signs in from another.
    """

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._counts: dict[tuple[str, str | None], tuple[int, float]] = {}
        self._lock = threading.Lock()

    def require_turn(self, address: str, name: str) -> None:
        """Raise `TooManyFailuresError` during the wait, which doubles with each further failure."""
        for whose, free in ((name, FREE_FOR_A_NAME), (None, FREE_FOR_AN_ADDRESS)):
            count, last = self._counts.get((address, whose), (0, 0.0))
            if count >= free:
                wait = min(FIRST_WAIT_SECONDS * 2 ** (count - free), LONGEST_WAIT_SECONDS)
                if (left := last + wait - self._clock()) > 0:
                    raise TooManyFailuresError(math.ceil(left))

    def add(self, address: str, name: str) -> None:
        now = self._clock()
        with self._lock:
            oldest = now - FORGOTTEN_AFTER_SECONDS
            counts = {key: kept for key, kept in self._counts.items() if kept[1] > oldest}
            for key in ((address, name), (address, None)):
                counts[key] = (counts.get(key, (0, now))[0] + 1, now)
            self._counts = counts

    def forget(self, address: str, name: str) -> None:
        """The count for all names stays, or one known password would allow guesses at others."""
        with self._lock:
            self._counts.pop((address, name), None)
