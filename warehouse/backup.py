"""A backup is a zip file of the warehouse and the settings."""

import shutil
import zlib
from pathlib import Path
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile

import duckdb

from schemas.calendar import jakarta_now
from schemas.errors import IdxriskError, InputError
from schemas.home import Home
from warehouse.atomic_writes import replacing
from warehouse.connection import attach
from warehouse.lock import writer_lock
from warehouse.migrate import format_version, migrate, refuse_newer
from warehouse.publisher import publish
from warehouse.snapshot_files import published_file


def back_up(home: Home, target: Path | None = None) -> Path:
    """Save the published snapshot. It is always whole, so there is no run to wait for."""
    published = published_file(home)
    if published is None:
        raise IdxriskError(f"{home.root} has no warehouse to back up; name another with --home")
    if target is None or target.is_dir():
        return archive(home, published, backup_path(home, "backup", target))
    if target.exists():
        raise InputError(f"{target} exists; name a new file, or a folder")
    return archive(home, published, target)


def restore_backup(home: Home, backup: Path) -> Path | None:
    """Replace the warehouse and the settings. Gives the backup of those that were replaced."""
    with writer_lock(home, "a restore"):
        with replacing(home.working, home.working.with_name("restored.duckdb")) as draft:
            settings = _unpack(home, backup, draft)
            _upgrade(draft, backup)
            present = [
                path for path in (published_file(home), home.working) if path and path.exists()
            ]
            replaced = archive(home, present[0], backup_path(home, "replaced")) if present else None
        if settings is not None:
            with replacing(home.settings_file, home.working.with_name("draft.toml")) as draft:
                draft.write_bytes(settings)
        publish(home)
    return replaced


def backup_path(home: Home, label: str, folder: Path | None = None) -> Path:
    """A name that sorts by time, and is not taken."""
    stem, copies = f"{jakarta_now():%Y%m%d-%H%M%S}-{label}", 1
    path = (folder or home.backups) / f"{stem}.zip"
    while path.exists():
        copies += 1
        path = path.with_name(f"{stem}-{copies}.zip")
    return path


def archive(home: Home, database: Path, target: Path) -> Path:
    """Pack a closed database with the settings."""
    target.parent.mkdir(parents=True, exist_ok=True)
    with (
        replacing(target, target.with_name(f".{target.name}.part")) as draft,
        ZipFile(draft, "w", ZIP_DEFLATED, compresslevel=1, strict_timestamps=False) as packed,
    ):
        packed.write(database, home.snapshot.name)
        if home.settings_file.exists():
            packed.write(home.settings_file, home.settings_file.name)
    return target


def _unpack(home: Home, backup: Path, draft: Path) -> bytes | None:
    """Write the database to `draft` and give the settings. Reading verifies the checksums."""
    if not backup.is_file():
        raise InputError(f"{backup} is not a file; backups are kept in {home.backups}")
    try:
        with ZipFile(backup) as packed:
            with packed.open(home.snapshot.name) as source, draft.open("wb") as copy:
                shutil.copyfileobj(source, copy)
            name = home.settings_file.name
            return packed.read(name) if name in packed.namelist() else None
    except (BadZipFile, EOFError, KeyError, zlib.error) as error:
        raise _not_a_backup(backup) from error


def _upgrade(draft: Path, backup: Path) -> None:
    try:
        with attach(draft, read_only=True) as warehouse:
            refuse_newer(warehouse, backup)
            if not format_version(warehouse):
                raise _not_a_backup(backup)
    except duckdb.Error as error:
        raise _not_a_backup(backup) from error
    with attach(draft, read_only=False) as warehouse:
        migrate(warehouse)
        warehouse.execute("CHECKPOINT")


def _not_a_backup(backup: Path) -> InputError:
    return InputError(
        f"{backup} is damaged, or was not made by `idxrisk backup`; nothing was changed"
    )
