"""What a change is, and the file that says how far it has come."""

import time
from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ValidationError

from schemas.home import Home

KEPT_SECONDS = 30 * 24 * 3600


class Outcome(BaseModel):
    """What the user is told. `faults` name the parts that were left out, such as a bad file."""

    notes: list[str] = []
    faults: list[str] = []
    portfolios: list[str] = []
    needs_run: bool = False


class Change(ABC):
    """Each kind is a frozen dataclass that calls the same functions as its command."""

    @property
    @abstractmethod
    def description(self) -> str:
        """What is asked for, as the record of changes shows it."""

    @abstractmethod
    def make(self, home: Home, by: str) -> Outcome:
        """Store all of the change and publish it, or store none of it and raise an error."""


@dataclass(frozen=True)
class Order:
    """A change, with its id and the name of the user who asked for it."""

    change_id: str
    change: Change
    by: str


class Status(BaseModel):
    """`back` is the address of the page with the form. `step` says what is being waited for."""

    description: str
    by: str
    back: str
    state: Literal["waiting", "running", "done", "failed", "interrupted"] = "waiting"
    step: str = ""
    fraction: float | None = None
    steps_done: list[str] = []
    outcome: Outcome = Outcome()

    @property
    def has_ended(self) -> bool:
        return self.state not in ("waiting", "running")


def read_status(home: Home, change_id: str) -> Status | None:
    try:
        return Status.model_validate_json((_folder(home) / f"{change_id}.json").read_bytes())
    except (FileNotFoundError, ValidationError):  # a power cut may leave the file empty
        return None


def write_status(home: Home, change_id: str, status: Status) -> None:
    draft = _folder(home) / f"{change_id}.draft"
    draft.parent.mkdir(parents=True, exist_ok=True)
    draft.write_text(status.model_dump_json(), encoding="utf-8")
    draft.replace(draft.with_suffix(".json"))


def remove_old_statuses(home: Home) -> None:
    """The lasting record of a change is the table `changes`."""
    for path in _folder(home).glob("*.json"):
        if path.stat().st_mtime < time.time() - KEPT_SECONDS:
            path.unlink()


def _folder(home: Home) -> Path:
    return home.working.with_name("changes")
