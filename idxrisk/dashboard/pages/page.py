"""What a page declares. Its HTML route, its JSON and its downloads are made from that."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Annotated, Any

from fastapi import Query

from idxrisk.dashboard.site import Site
from riskreports.tables import Table
from riskreports.view import NotFoundError, View

AsOf = Annotated[
    date | None, Query(description="The figures as they stood at this close. Default: the newest.")
]
Confidence = Annotated[
    Decimal | None, Query(gt=0, lt=1, description="A stored confidence level, such as 0.99.")
]
FirstDay = Annotated[date | None, Query(alias="from", description="A period's first day.")]
LastDay = Annotated[date | None, Query(alias="to", description="Its last day. Default: as_of.")]
ModelName = Annotated[str | None, Query(description="A model's name. Default: calibrated.")]


class ElsewhereError(NotFoundError):
    """The page has no such subject, but the page at `path` has. A browser is sent there."""

    def __init__(self, message: str, path: str) -> None:
        super().__init__(message)
        self.path = path


@dataclass(frozen=True)
class Choice:
    """A page's parameters, which FastAPI fills in, and the view that they choose."""

    def view(self, whole: View) -> View:
        return whole


@dataclass(frozen=True)
class Page:
    """`name` is also that of its template. `context` gives what that needs beside the tables.

    `searched` names the table that a bare `q` in the address searches.
    """

    name: str
    path: str
    summary: str
    choice: type[Choice]
    tables: tuple[Table, ...]
    context: Callable[[Any, Site], Mapping[str, Any]]
    searched: str = ""

    @property
    def api_path(self) -> str:
        return "/api" + (self.path.rstrip("/") or f"/{self.name}")
