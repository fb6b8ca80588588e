"""Files of secrets, which only the account that runs idxrisk can read."""

import secrets
from pathlib import Path

from filelock import FileLock

from warehouse.atomic_writes import replacing


def write_privately(path: Path, text: str) -> None:
    with replacing(path, path.with_suffix(".draft")) as draft:
        draft.touch(0o600)
        draft.write_text(text, encoding="utf-8")


def lock_of(path: Path) -> FileLock:
    """The lock that a process holds while it reads the file in order to replace it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    return FileLock(path.with_suffix(".lock"))


def secret_key(path: Path) -> str:
    """The random key in this file. The first call makes it."""
    if not path.exists():
        with lock_of(path):
            if not path.exists():
                write_privately(path, secrets.token_urlsafe())
    return path.read_text(encoding="utf-8")
