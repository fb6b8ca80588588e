"""A process of the service, which is started again when it dies."""

import os
import signal
import subprocess
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from idxrisk.prefect_server.session import stop_process

LONGEST_PAUSE = 60.0
SETTLED_SECONDS = 300.0
"""A part that has run for so long is well, and its earlier deaths are forgotten."""

TOO_MANY_DEATHS = 3


@dataclass
class Part:
    """One that keeps dying is started ever more slowly."""

    name: str
    start: Callable[[], subprocess.Popen[bytes]]
    process: subprocess.Popen[bytes] | None = None
    start_at: float = 0.0
    pause: float = 1.0
    deaths: int = 0

    @property
    def keeps_dying(self) -> bool:
        return self.deaths >= TOO_MANY_DEATHS

    def keep_running(self) -> str | None:
        """Gives what happened, if the part has died."""
        now = time.monotonic()
        if self.process is None:
            if now < self.start_at:
                return None
            self.start_at = now
            try:
                self.process = self.start()
                return None
            except OSError as error:  # no memory, or no room for its log
                fate = f"could not start ({error})"
        elif self.process.poll() is None:
            if now - self.start_at > SETTLED_SECONDS:
                self.deaths = 0
            return None
        else:
            fate = f"ended with status {self.process.returncode}"
            self.stop()
        self.deaths += 1
        self.pause = min(2 * self.pause, LONGEST_PAUSE) if self.deaths > 1 else 1.0
        self.start_at = now + self.pause
        return f"The {self.name} {fate}, and starts again in {self.pause:g} s"

    def stop(self) -> None:
        if self.process is not None:
            stop_process(self.process)
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self.process.pid, signal.SIGKILL)  # a flow run that it left behind
            self.process = None
