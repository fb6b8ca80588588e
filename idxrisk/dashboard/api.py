"""Each page's tables as JSON, and each table as a file."""

import re
from datetime import date
from enum import StrEnum
from typing import Annotated, Any, Literal

import polars as pl
from fastapi import APIRouter, Depends, Request, Response
from pydantic import BaseModel, Field, create_model

from idxrisk.dashboard.address import Address
from idxrisk.dashboard.pages import PAGES
from idxrisk.dashboard.pages.overview import MarketChoice
from idxrisk.dashboard.pages.page import Choice, FirstDay, LastDay, Page
from idxrisk.dashboard.site import ThisSite
from riskreports.committee_report import (
    committee_html,
    committee_report_name,
    committee_view,
    committee_workbook,
)
from riskreports.daily_report import report_html, report_name, report_workbook
from riskreports.downloads import file_content, file_name
from riskreports.export import to_csv, to_workbook
from riskreports.language import Language, writing_in
from riskreports.tables import Table

MEDIA_TYPES = {
    "csv": "text/csv",
    "html": "text/html",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}
Spreadsheet = Literal["csv", "xlsx"]
_SELECTING = (
    "TABLE.q=words keeps a table's rows that have those words, and TABLE.only=name those of one of "
    "its filters. TABLE.sort=column orders them, and -column puts the largest first."
)
# What a view has chosen, where it has that attribute.
_CHOSEN = {"as_of": date, "model": str, "confidence": float}


class Problem(BaseModel):
    detail: str = Field(description="What is wrong, and the cure.")


class Freshness(BaseModel):
    state: Literal["ok", "stale", "failed"] = Field(description="As in `idxrisk status`.")
    forecast_date: date | None = Field(description="The day of the newest forecasts.")
    days_behind: int = Field(description="Trading days whose forecasts are due and missing.")


PROBLEMS: dict[int | str, dict[str, Any]] = {
    400: {"model": Problem, "description": "The request is wrong."},
    404: {"model": Problem, "description": "The warehouse has no such figures."},
    "default": {"model": Problem, "description": "Another fault."},
}
router = APIRouter(responses=PROBLEMS)


def attachment(content: bytes, name: str, suffix: str, *, simulated: bool) -> Response:
    """Only plain characters of a name from a user's file reach the header."""
    plain = re.sub(r"[^A-Za-z0-9_-]+", "_", f"{'simulated-' * simulated}{name}")
    headers = {"Content-Disposition": f'attachment; filename="{plain}.{suffix}"'}
    return Response(content, media_type=MEDIA_TYPES[suffix], headers=headers)


def spreadsheet(rows: pl.DataFrame, sheet: str, suffix: Spreadsheet) -> bytes:
    return to_csv(rows) if suffix == "csv" else to_workbook({sheet: rows})


def file_of(*suffixes: str) -> dict[int | str, dict[str, Any]]:
    """The OpenAPI description of a download."""
    return {200: {"description": "The file.", "content": {MEDIA_TYPES[s]: {} for s in suffixes}}}


def row_schema(prefix: str, table: Table) -> type[BaseModel]:
    fields: dict[str, Any] = {
        column.name: (
            column.kind.python_type | None,
            Field(description=column.description),
        )
        for column in table.columns
    }
    return create_model(f"{prefix}_{table.name}", __doc__=table.title, **fields)


def _page_schema(page: Page) -> type[BaseModel]:
    fields: dict[str, Any] = {"simulated": (bool, ...), "freshness": (Freshness, ...)}
    for name, kind in _CHOSEN.items():
        if name in page.choice.__dataclass_fields__:
            fields[name] = (kind, Field(description="As it was chosen."))
    for table in page.tables:
        rows = list[row_schema(page.name, table)]  # type: ignore[misc, valid-type]
        fields[table.name] = (rows, Field(description=table.title))
    return create_model(page.name, **fields)


def _add_page(page: Page) -> None:
    chosen = Annotated[Choice, Depends(page.choice)]
    tables = {table.name: table for table in page.tables}
    names = StrEnum(f"{page.name}_table", list(tables))  # type: ignore[misc]

    # First, because a subject with a slash in it would otherwise take in the file's name.
    @router.get(
        page.api_path + "/{table}.{suffix}",
        response_class=Response,
        responses=file_of("csv", "xlsx"),
        summary="One of those tables as a file",
        description=_SELECTING,
        operation_id=f"{page.name}_file",
    )
    def download(
        request: Request, site: ThisSite, choice: chosen, table: names, suffix: Spreadsheet
    ) -> Response:
        wanted = tables[table]
        searched = "" if hasattr(choice, "q") else wanted.name
        selection = Address(request.query_params, searched).selection(wanted.name)
        with site.open() as whole:
            view = choice.view(whole)
            content = file_content(view, wanted, selection, suffix)
        name = file_name(view, wanted, selection)
        return attachment(content, name, suffix, simulated=view.settings.simulated)

    @router.get(
        page.api_path,
        description=_SELECTING,
        response_model=_page_schema(page),
        summary=page.summary,
        operation_id=page.name,
    )
    def read(request: Request, site: ThisSite, choice: chosen) -> dict[str, object]:
        address = Address(request.query_params, page.searched)
        with site.open() as whole:
            view = choice.view(whole)
            return {
                "simulated": view.settings.simulated,
                "freshness": Freshness.model_validate(site.health(view), from_attributes=True),
                **{name: getattr(view, name, None) for name in _CHOSEN},
                **{
                    name: address.selection(name).apply(table, view.rows(table)).to_dicts()
                    for name, table in tables.items()
                },
            }


for _page in PAGES:
    _add_page(_page)


@router.get(
    "/api/report.{suffix}",
    response_class=Response,
    responses=file_of("html", "xlsx"),
    summary="The day's report, or with `portfolio` the committee's report on a period",
    operation_id="report",
)
def report(
    site: ThisSite,
    choice: Annotated[MarketChoice, Depends()],
    suffix: Literal["html", "xlsx"],
    language: Language = Language.ENGLISH,
    portfolio: str | None = None,
    first_day: FirstDay = None,
    last_day: LastDay = None,
) -> Response:
    with site.open() as whole, writing_in(language):
        if portfolio is None:
            view = choice.view(whole)
            content = report_html(view).encode() if suffix == "html" else report_workbook(view)
            name = report_name(view.as_of)
        else:
            period = committee_view(
                whole, portfolio, first_day, last_day or choice.as_of, choice.confidence
            )
            content = (
                committee_html(period).encode() if suffix == "html" else committee_workbook(period)
            )
            name = committee_report_name(period)
    return attachment(content, name, suffix, simulated=whole.settings.simulated)
