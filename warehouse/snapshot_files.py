"""Finds the file that holds the published figures, and copies one that cannot be read in place."""

import atexit
import shutil
import tempfile
from functools import cache
from os import R_OK, access
from pathlib import Path

import duckdb
from filelock import FileLock

from schemas.errors import IdxriskError
from schemas.home import Home
from warehouse.atomic_writes import replacing
from warehouse.connection import attach
from warehouse.migrate import FORMAT_VERSION, migrate, refuse_newer


def published_file(home: Home) -> Path | None:
    """Our own copy, else the users': all that a release-1 home, or a copied one, has."""
    return next((path for path in (home.published, home.snapshot) if access(path, R_OK)), None)


def edition(home: Home) -> str:
    """A stamp that changes whenever a snapshot is published. It is empty before the first."""
    path = published_file(home)
    return _stamp(path) if path else ""


def upgraded_copy(home: Home, source: Path) -> Path:
    """A copy of `source` in this release's format, made once and kept until the next publish.

    Copying needs no lock and leaves a write-ahead log behind, so no client can be in its way.
    """
    try:
        _copies(home).mkdir(parents=True, exist_ok=True)
        return _copy_into(_copies(home), source)
    except OSError:  # a home that we may only read
        return _copy_into(_temporary_folder(home), source)


def remove_upgraded_copies(home: Home) -> None:
    shutil.rmtree(_copies(home), ignore_errors=True)


def _copy_into(folder: Path, source: Path) -> Path:
    copy = folder / f"{_stamp(source)}-format-{FORMAT_VERSION}.duckdb"
    if copy.exists():
        return copy
    with FileLock(folder / "copying.lock"):
        if not copy.exists():
            for outdated in folder.glob("*.duckdb"):
                outdated.unlink()
            try:
                with replacing(copy, folder / "draft") as draft:
                    shutil.copyfile(source, draft)
                    with attach(draft, read_only=False) as warehouse:
                        refuse_newer(warehouse, source)
                        migrate(warehouse)
                        warehouse.execute("CHECKPOINT")
            except duckdb.Error as error:
                raise IdxriskError(
                    f"{source} is damaged. `idxrisk run` publishes it again, "
                    f"and `idxrisk restore` brings back a backup. {error}"
                ) from error
    return copy


def _stamp(path: Path) -> str:
    status = path.stat()
    return f"{status.st_ino}-{status.st_mtime_ns}"


def _copies(home: Home) -> Path:
    return home.published.with_name("upgraded")


@cache
def _temporary_folder(home: Home) -> Path:
    folder = tempfile.mkdtemp(prefix="idxrisk-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)
