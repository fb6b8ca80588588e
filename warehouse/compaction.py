"""Gives back the room of deleted rows. DuckDB reuses that room, but never shrinks its file."""

from contextlib import suppress
from pathlib import Path

from schemas.errors import IdxriskError
from warehouse.atomic_writes import replacing
from warehouse.connection import CATALOG, attach, sql_literal

FREE_SHARE, FEWEST_BLOCKS = 0.1, 32
"""A database is written anew once it has this share of free blocks, and at least this many."""


def compact(database: Path) -> None:
    """Write a closed database anew if much of it is free, as after a correction of old prices."""
    with attach(database, read_only=True) as warehouse:
        free, total = warehouse.frame(
            "SELECT free_blocks, total_blocks FROM pragma_database_size() "
            "WHERE database_name = current_database()"
        ).row(0)
    if free < max(FREE_SHARE * total, FEWEST_BLOCKS):
        return
    with (
        suppress(IdxriskError),  # Without room for a copy, the file stays as it is.
        replacing(database, database.with_name("draft.duckdb")) as draft,
        attach(draft, read_only=False) as compacted,
    ):
        compacted.execute(
            f"SET memory_limit = '1GB'; ATTACH {sql_literal(database)} AS loose (READ_ONLY); "
            f"COPY FROM DATABASE loose TO {CATALOG}; CHECKPOINT"
        )
