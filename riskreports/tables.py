"""A table is declared once. The terminal, HTML, downloads and the API all follow from that."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from html import escape
from typing import Any
from urllib.parse import quote

import polars as pl
from markupsafe import Markup

from riskreports.cells import TEXT, Kind
from riskreports.formats import MISSING
from schemas.errors import InputError


@dataclass(frozen=True)
class Column:
    """A column that is not `shown` is only in downloads and the API.

    A cell links to `page` followed by its value, or to what `link` makes of its whole row.
    """

    name: str
    label: str
    kind: Kind = TEXT
    meaning: str = ""
    page: str = ""
    shown: bool = True
    link: Callable[[Mapping[str, Any]], str | None] | None = None

    @property
    def description(self) -> str:
        return " ".join(filter(None, (f"{self.label}.", self.meaning, self.kind.unit)))

    def address(self, row: Mapping[str, Any]) -> str | None:
        if self.link:
            return self.link(row)
        return self.page + quote(row[self.name], safe="") if self.page else None


@dataclass(frozen=True, eq=False)
class Filter:
    """A part of a table's rows that a reader can choose by name."""

    name: str
    label: str
    keeps: pl.Expr


@dataclass(frozen=True)
class Table:
    """`source` is a query that may name the view's parameters, or a function of the view.

    `chosen_by` has "model" and "confidence" where the rows depend on the view's, so that a file
    can name them. The `leading` columns are shown first, where a phone has room for them.
    """

    name: str
    title: str
    source: str | Callable[[Any], Any]
    columns: tuple[Column, ...]
    when_empty: str = "Nothing to show."
    filters: tuple[Filter, ...] = ()
    chosen_by: tuple[str, ...] = ()
    leading: tuple[str, ...] = ()

    @property
    def shown(self) -> list[Column]:
        places = {name: place for place, name in enumerate(self.leading)}
        shown = (column for column in self.columns if column.shown)
        return sorted(shown, key=lambda column: places.get(column.name, len(places)))

    def filter_named(self, name: str) -> Filter:
        for known in self.filters:
            if known.name == name:
                return known
        names = ", ".join(known.name for known in self.filters) or "none"
        raise InputError(f"{self.title} has no filter {name}; it has {names}.")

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

    def body(self, rows: pl.DataFrame, link_query: str | None = None) -> Markup:
        """Write the rows as HTML. Each link gets `link_query`, and without one there are no links.

        They are built here because a template takes several times as long over a thousand stocks.
        """
        columns = self.shown
        return Markup(
            "\n".join(
                f"<tr>{''.join(_cell(column, row, link_query) for column in columns)}</tr>"
                for row in rows.iter_rows(named=True)
            )
        )


def _cell(column: Column, row: Mapping[str, Any], link_query: str | None) -> str:
    kind, value = column.kind, row[column.name]
    content = MISSING if value is None else kind.html(value)
    if value is not None and link_query is not None and (address := column.address(row)):
        path, mark, card = address.partition("#")
        query = link_query.replace("?", "&", 1) if "?" in path else link_query
        content = f'<a href="{escape(path + query + mark + card)}">{content}</a>'
    return f'<td class="{kind.css}">{content}</td>' if kind.css else f"<td>{content}</td>"
