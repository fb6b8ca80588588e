"""A table is declared once. The terminal, HTML, downloads and the API all follow from that."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from html import escape
from typing import Any
from urllib.parse import quote

import polars as pl
from markupsafe import Markup

from riskreports.cells import TEXT, Kind
from riskreports.formats import MISSING


@dataclass(frozen=True)
class Column:
    """`page` is the start of the address that a cell links to. A column that is not `shown` is
    only in downloads and the API.
    """

    name: str
    label: str
    kind: Kind = TEXT
    meaning: str = ""
    page: str = ""
    shown: bool = True


@dataclass(frozen=True)
class Table:
    """`source` is a query that may name the view's parameters, or a function of the view."""

    name: str
    title: str
    source: str | Callable[[Any], pl.DataFrame]
    columns: tuple[Column, ...]
    when_empty: str = "Nothing to show."

    @property
    def shown(self) -> list[Column]:
        return [column for column in self.columns if column.shown]

    def kind_of(self, name: str) -> Kind:
        return next(column.kind for column in self.columns if column.name == name)

    def showing(self, *names: str) -> "Table":
        """The same rows with only these columns shown, for a narrower place."""
        columns = tuple(replace(column, shown=column.name in names) for column in self.columns)
        return replace(self, columns=columns)

    def text(self, rows: pl.DataFrame) -> list[list[str]]:
        """The shown cells of each row, in plain words."""
        return [
            [column.kind.text(row[column.name]) for column in self.shown]
            for row in rows.iter_rows(named=True)
        ]

    def body(self, rows: pl.DataFrame, link_query: str | None, visible: int | None) -> Markup:
        """The rows as HTML, with those past `visible` hidden. A report gives no `link_query`,
        and gets neither links nor keys to sort by.

        Built here because a template takes several times as long over a thousand stocks.
        """
        columns = [_cells(column, rows[column.name].to_list(), link_query) for column in self.shown]
        return Markup(
            "\n".join(
                f"<tr{' hidden' if visible and place >= visible else ''}>{''.join(cells)}</tr>"
                for place, cells in enumerate(zip(*columns, strict=True))
            )
        )


def _cells(column: Column, values: list[Any], link_query: str | None) -> Iterator[str]:
    kind = column.kind
    css = f' class="{kind.css}"' if kind.css else ""
    is_keyed = link_query is not None and kind.python_type is not str
    for value in values:
        if value is None:
            yield f'<td{css} data-key="">{MISSING}</td>'
            continue
        content = kind.html(value)
        if column.page and link_query is not None:
            address = f"{column.page}{quote(value, safe='')}{link_query}"
            content = f'<a href="{escape(address)}">{content}</a>'
        sort_key = f' data-key="{value}"' if is_keyed else ""
        yield f"<td{css}{sort_key}>{content}</td>"
