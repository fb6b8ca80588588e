"""Pieces of a sentence that messages at every level need."""

from collections.abc import Iterable

NAMES_SHOWN = 10


def listed(names: Iterable[str], most: int = NAMES_SHOWN) -> str:
    """Return the names in order, as "A, B and 3 more" where there are over `most`."""
    ordered = sorted(names)
    more = f" and {len(ordered) - most:,} more" if len(ordered) > most else ""
    return ", ".join(ordered[:most]) + more
