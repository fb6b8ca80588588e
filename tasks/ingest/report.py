"""What an ingest did with every row."""

from __future__ import annotations

from dataclasses import dataclass, fields

from marketfiles.reading import Unreadable

OUTCOMES = ("added", "changed", "unchanged", "quarantined", "placeholders")


@dataclass(frozen=True)
class IngestReport:
    """Reports add up with `+`."""

    sources: int = 0
    added: int = 0
    changed: int = 0
    unchanged: int = 0
    quarantined: int = 0
    placeholders: int = 0
    unreadable: tuple[str, ...] = ()
    """A message for each file that was refused: its name, the cause and the cure."""
    failed: tuple[str, ...] = ()
    """A message for each download that gave nothing."""
    in_doubt: tuple[Unreadable, ...] = ()
    """The refused files that would be stored if the user confirmed them."""

    def __add__(self, other: IngestReport) -> IngestReport:
        names = (field.name for field in fields(self))
        return IngestReport(*(getattr(self, name) + getattr(other, name) for name in names))

    def describe(self) -> str:
        return (
            f"{self.added:,} rows added, {self.changed:,} changed, {self.unchanged:,} unchanged, "
            f"{self.quarantined:,} quarantined, {self.placeholders:,} non-trading placeholders"
        )
