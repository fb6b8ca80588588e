"""Records who asked for each change to the warehouse."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from getpass import getuser
from typing import TYPE_CHECKING, Literal
from uuid import uuid4

if TYPE_CHECKING:
    from warehouse.connection import Warehouse


@dataclass(frozen=True)
class Authorship:
    """A change that a person has asked for. One with a `change_id` is recorded only once."""

    made_by: str
    made_with: Literal["dashboard", "command"]
    description: str
    change_id: str | None = None


_current: ContextVar[Authorship | None] = ContextVar("authorship", default=None)


@contextmanager
def attributed(authorship: Authorship) -> Iterator[None]:
    """Record the writes of this block as that person's. A scheduled run has no author."""
    token = _current.set(authorship)
    try:
        yield
    finally:
        _current.reset(token)


def record_change(warehouse: "Warehouse", run_id: str | None = None) -> None:
    if authorship := _current.get():
        warehouse.execute(
            "DELETE FROM changes WHERE change_id = $change_id; INSERT INTO changes "
            "VALUES ($change_id, now(), $made_by, $made_with, $description, $run_id)",
            **vars(authorship) | {"change_id": authorship.change_id or uuid4().hex},
            run_id=run_id,
        )


def is_made(warehouse: "Warehouse", change_id: str) -> bool:
    """Whether that change is stored, and the run that made it, if any, completed."""
    return bool(
        warehouse.scalar(
            "SELECT count(*) FROM changes LEFT JOIN runs USING (run_id) "
            "WHERE change_id = $change_id AND coalesce(state, 'completed') = 'completed'",
            change_id=change_id,
        )
    )


def login_name() -> str:
    try:
        return getuser()
    except (KeyError, OSError):  # as in a container that runs under a bare user id
        return "unknown login"
