"""Steps say what they are doing; a command may show it. Without a display this costs nothing."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from rich.progress import Progress

_display: ContextVar[Progress | None] = ContextVar("display", default=None)


@contextmanager
def shown_on(display: Progress) -> Iterator[None]:
    token = _display.set(display)
    try:
        with display:
            yield
    finally:
        _display.reset(token)


@contextmanager
def activity(description: str, total: int | None = None) -> Iterator[Callable[[int], None]]:
    """Show a spinner, or a bar where `total` is known. Call the result to advance the bar."""
    display = _display.get()
    if display is None:
        yield lambda done: None
        return
    if total is None and not display.console.is_terminal:
        display.console.print(description, markup=False)
    bar = display.add_task(description, total=total)
    try:
        yield lambda done: display.advance(bar, done)
    finally:
        display.remove_task(bar)


def announce(message: str) -> None:
    """Say something at once, such as that a wait will be long."""
    if display := _display.get():
        display.console.print(message, markup=False, soft_wrap=True)
