"""The home folder, which holds all of idxrisk's state."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path

from schemas.errors import InputError


@dataclass(frozen=True)
class Home:
    root: Path

    @classmethod
    def locate(cls, folder: str | os.PathLike[str] | None = None) -> Home:
        """The given folder, else IDXRISK_HOME, else ~/.idxrisk.

        The path is made absolute, because deployed flow runs start in another folder.
        """
        chosen = folder or os.environ.get("IDXRISK_HOME") or "~/.idxrisk"
        return cls(Path(chosen).expanduser().resolve())

    def create(self) -> Home:
        try:
            self.inbox.mkdir(parents=True, exist_ok=True)
            self.logs.mkdir(exist_ok=True)
        except (FileExistsError, NotADirectoryError, PermissionError) as error:
            raise InputError(
                f"{self.root} cannot be the home folder ({error.strerror}); "
                "name a writable folder with --home or IDXRISK_HOME"
            ) from error
        return self

    @property
    def settings_file(self) -> Path:
        return self.root / "idxrisk.toml"

    @property
    def inbox(self) -> Path:
        return self.root / "inbox"

    @property
    def snapshot(self) -> Path:
        """The copy of the published warehouse that users open, with any client."""
        return self.root / "warehouse.duckdb"

    @property
    def published(self) -> Path:
        """The copy that idxrisk reads, out of reach of what clients do to theirs."""
        return self.root / "private" / "published.duckdb"

    @property
    def working(self) -> Path:
        return self.root / "private" / "working.duckdb"

    @property
    def prefect(self) -> Path:
        return self.root / "private" / "prefect"

    @property
    def logs(self) -> Path:
        return self.root / "logs"

    @property
    def reports(self) -> Path:
        return self.root / "reports"

    @property
    def backups(self) -> Path:
        return self.root / "backups"
