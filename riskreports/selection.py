"""Which rows of a table a reader has asked for: a search, a filter, an order and a page."""

from dataclasses import dataclass

import polars as pl

from riskreports import cells
from riskreports.tables import Column, Table
from schemas.errors import InputError

PAGE_ROWS = 100
_SHOWN_AS_STORED = (cells.TEXT, cells.NAME, cells.PROSE, cells.STORED, cells.FIGURE)


@dataclass(frozen=True)
class Selection:
    """A reader's choice of rows. It applies to all of a table's rows, wherever they are written.

    A row must have every word of `search`. `only` names one of the table's filters. `sort` names a
    column, with a minus before it for the largest first. Pages count from 1, and page 0 is the
    short list with which a table opens.
    """

    search: str = ""
    only: str = ""
    sort: str = ""
    page: int = 0

    @property
    def is_narrowed(self) -> bool:
        return bool(self.search or self.only)

    def apply(self, table: Table, rows: pl.DataFrame) -> pl.DataFrame:
        """Give every row that is asked for, in its order, whatever the page."""
        if self.only:
            rows = rows.filter(table.filter_named(self.only).keeps)
        if words := self.search.lower().split():
            searched = (one for one in table.columns if one.shown or one.kind is cells.NAME)
            texts = [pl.lit(""), *(text for one in searched for text in _texts(one, rows))]
            line = pl.concat_str(texts, separator=" ", ignore_nulls=True).str.to_lowercase()
            found = rows.select(line=line).select(
                pl.all_horizontal(pl.col("line").str.contains(word, literal=True) for word in words)
            )
            rows = rows.filter(found.to_series()) if rows.height else rows
        return self._sorted(table, rows) if self.sort else rows

    def window(self, count: int, visible: int) -> range:
        """Give the places of the rows on the page. A page beyond the end is the last one."""
        if not self.page:
            return range(min(count, visible or PAGE_ROWS))
        start = min(self.page - 1, max(count - 1, 0) // PAGE_ROWS) * PAGE_ROWS
        return range(start, min(start + PAGE_ROWS, count))

    def direction(self, column: Column) -> str | None:
        return {column.name: "ascending", f"-{column.name}": "descending"}.get(self.sort)

    def next_sort(self, column: Column) -> str:
        """Say what a click on the heading asks for. Numbers begin with the largest."""
        now = self.direction(column)
        is_descending = now == "ascending" if now else column.kind.css == "num"
        return f"-{column.name}" if is_descending else column.name

    def _sorted(self, table: Table, rows: pl.DataFrame) -> pl.DataFrame:
        column = next((one for one in table.columns if self.direction(one)), None)
        if column is None:
            names = ", ".join(one.name for one in table.columns)
            raise InputError(f"{table.title} cannot be sorted by {self.sort}; choose from {names}.")
        key = rows[column.name]
        if key.dtype == pl.String:
            key = key.str.to_lowercase()
        elif key.dtype.is_float():
            key = key.fill_nan(None)
        descending = self.direction(column) == "descending"
        return rows.sort(pl.lit(key), descending=descending, nulls_last=True, maintain_order=True)


def _texts(column: Column, rows: pl.DataFrame) -> list[pl.Expr]:
    """Give a column's cells as they are stored and as they are shown. Figures are not searched."""
    values = rows[column.name]
    if values.dtype.is_float() or (column.kind.css == "num" and values.dtype != pl.String):
        return []
    stored = pl.lit(values.cast(pl.String))
    if column.kind in _SHOWN_AS_STORED or (distinct := values.drop_nulls().unique()).is_empty():
        return [stored]
    shown = [column.kind.text(value) for value in distinct]
    return [stored, stored.replace_strict(distinct.cast(pl.String), shown, default=None)]
