"""Replaces a large file by a similar one, writing only the blocks that differ.

The file that was replaced last is kept as a spare. It is brought up to date and renamed into
place, and the file that it replaces becomes the next spare.
"""

import fcntl
import os
import shutil
import signal
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from warehouse.atomic_writes import explaining_no_room, log_of, move_into_place, remove_database

BLOCK_BYTES = 256 * 1024
HEADER_BYTES = 3 * 4096
"""DuckDB's layout. With any other, the copy would be as exact but would write more."""
READERS = 4


@contextmanager
def replacing_with_copy(target: Path, source: Path, spare: Path) -> Iterator[Path]:
    """Gives a copy of `source`, which may be changed in the block and then becomes `target`."""
    retired = spare.with_suffix(".retired")
    retired.unlink(missing_ok=True)
    log_of(spare).unlink(missing_ok=True)
    try:
        with explaining_no_room(target.parent):
            if is_unused(spare):
                _write_differences(source, spare)
            else:
                spare.unlink(missing_ok=True)
                shutil.copyfile(source, spare)
            yield spare
            with suppress(OSError):  # there is no target yet, or the disk has no hard links
                os.link(target, retired, follow_symlinks=False)
            move_into_place(spare, target)
    except BaseException:
        remove_database(spare)
        retired.unlink(missing_ok=True)
        raise
    with suppress(FileNotFoundError):
        retired.replace(spare)


def is_unused(path: Path) -> bool:
    """Whether we may write the file, and it is certain that nobody has it open or linked."""
    if sys.platform != "linux":
        return False
    try:
        descriptor = os.open(path, os.O_RDWR | os.O_NOFOLLOW)
    except OSError:
        return False
    try:
        # Linux grants a write lease only on a file that nobody else has open. Should somebody
        # open it just now, we are told by a signal: SIGURG is ignored, and the usual one kills.
        fcntl.fcntl(descriptor, fcntl.F_SETSIG, signal.SIGURG)
        fcntl.fcntl(descriptor, fcntl.F_SETLEASE, fcntl.F_WRLCK)
        return os.fstat(descriptor).st_nlink == 1
    except OSError:
        return False
    finally:
        os.close(descriptor)


def _write_differences(source: Path, copy: Path) -> None:
    """Bytes are compared: DuckDB's checksum of a block misses two changes that are alike."""
    size = source.stat().st_size
    with source.open("rb") as new, copy.open("r+b") as old, ThreadPoolExecutor(READERS) as pool:
        old.truncate(size)
        write = partial(_write_blocks, new.fileno(), old.fileno())
        write(range(0, HEADER_BYTES, HEADER_BYTES))
        blocks = range(HEADER_BYTES, size, BLOCK_BYTES)
        share = len(blocks) // READERS + 1
        parts = (blocks[start : start + share] for start in range(0, len(blocks), share))
        list(pool.map(write, parts))


def _write_blocks(source: int, copy: int, offsets: range) -> None:
    new, old = bytearray(offsets.step), bytearray(offsets.step)
    for offset in offsets:
        size = os.preadv(source, [new], offset)
        os.preadv(copy, [old], offset)
        done = size if new == old else 0
        while done < size:
            done += os.pwrite(copy, new[done:size], offset + done)
