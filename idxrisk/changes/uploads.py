"""Keeps uploaded files in the home's uploads/, in a folder that is named after their content."""

import hashlib
import re
import shutil
import tempfile
import time
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from riskreports.view import NotFoundError
from schemas.errors import InputError
from schemas.home import Home
from warehouse.atomic_writes import explaining_no_room

UNLOADED_SECONDS = 7 * 24 * 3600
"""An upload that nobody has confirmed is deleted after this time."""

_ID = "[0-9a-f]{24}"
_LOADED = ".loaded"


def store_upload(home: Home, files: Sequence[tuple[str, BinaryIO]]) -> str:
    """Give the id of these files, which is the same whenever the same files are sent."""
    if not files:
        raise InputError("Choose at least one file.")
    _root(home).mkdir(parents=True, exist_ok=True)
    _remove_unloaded(home)
    digest = hashlib.sha256()
    with explaining_no_room(home.root), tempfile.TemporaryDirectory(dir=_root(home)) as scratch:
        draft = Path(scratch, "files")
        draft.mkdir()
        for name, content in sorted(((plain_name(n), c) for n, c in files), key=lambda f: f[0]):
            if (draft / name).exists():
                raise InputError(f"Two of the files are named {name}. Load them one at a time.")
            with (draft / name).open("w+b") as copy:
                shutil.copyfileobj(content, copy)
                copy.seek(0)
                digest.update(f"{name}/".encode() + hashlib.file_digest(copy, "sha256").digest())
        folder = _root(home) / digest.hexdigest()[:24]
        try:
            draft.rename(folder)
        except OSError:
            if not folder.is_dir():
                raise
            folder.touch()
    return folder.name


def plain_name(sent: str) -> str:
    """The last part of a name, without anything that could choose a folder or hide the file.

    The rest is kept, because a file's name may be all that tells its ticker or its day.
    """
    last = unicodedata.normalize("NFC", re.split(r"[/\\]", sent)[-1])
    name = re.sub(r"[^\w .,()^=&+-]", "_", last).strip(". ") or "file"
    return name.encode()[-200:].decode(errors="ignore").lstrip(".")


def uploaded_files(home: Home, upload_id: str) -> list[Path]:
    folder = _root(home) / upload_id
    if not (re.fullmatch(_ID, upload_id) and folder.is_dir()):
        raise NotFoundError("That upload is no longer here. Choose the file again.")
    return sorted(path for path in folder.iterdir() if path.name != _LOADED)


def keep_upload(file: Path) -> None:
    """Keep the file's whole upload for good, because stored rows name it as their source."""
    file.with_name(_LOADED).touch()


def without_folders(home: Home, text: str) -> str:
    """A message in which each uploaded file has only the name that the user knows."""
    return re.sub(f"{re.escape(str(_root(home)))}/{_ID}/", "", text)


def _remove_unloaded(home: Home) -> None:
    for folder in _root(home).iterdir():
        is_ours = re.fullmatch(rf"{_ID}|tmp\w{{8}}", folder.name) and folder.is_dir()
        is_unloaded = is_ours and not (folder / _LOADED).exists()
        with suppress(FileNotFoundError):  # another upload has just ended
            if is_unloaded and folder.stat().st_mtime < time.time() - UNLOADED_SECONDS:
                shutil.rmtree(folder, ignore_errors=True)


def _root(home: Home) -> Path:
    return home.root / "uploads"
