"""Text and typed cells as Polars columns."""

import datetime as dt
from collections.abc import Sequence

import polars as pl

_PADDING = " \t\r\n\xa0\u200b\ufeff\"'\u201c\u201d"
_MISSING = ["", "-", "--", "\u2013", "\u2014", "null", "none", "nan", "nat", "na", "n/a", "#n/a"]

TYPED_NUMBER = "e0"
"""Ends a number cell in a column of text, so that its point is never taken for a thousands mark."""


def tidy(cells: pl.Series) -> pl.Series:
    """Text without padding, stray quotes or Excel's ="..." wrapper; null for a mark of no value."""
    text = pl.first().cast(pl.String).str.strip_chars(_PADDING).str.strip_prefix('="')
    present = ~text.str.to_lowercase().is_in(_MISSING)
    return cells.to_frame().select(pl.when(present).then(text)).to_series()


def as_text(cell: object) -> str:
    """A typed cell as a person would see it."""
    if cell is None:
        return ""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, dt.date | dt.time):
        return cell.isoformat()
    return str(cell).strip()


def typed_column(cells: Sequence[object]) -> pl.Series:
    """Numbers if every filled cell is one, else text."""
    if all(type(cell) in (float, int) or cell in (None, "") for cell in cells):
        numbers = [None if cell == "" else cell for cell in cells]
        return pl.Series(numbers, dtype=pl.Float64, strict=False).fill_nan(None)
    return pl.Series([_marked_text(cell) or None for cell in cells], dtype=pl.String)


def _marked_text(cell: object) -> str:
    text = as_text(cell)
    needs_mark = isinstance(cell, float) and "." in text and "e" not in text
    return text + TYPED_NUMBER if needs_mark else text
