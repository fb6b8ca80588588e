"""`/sql`: the read-only console, as a page and in the API."""

from pathlib import Path
from typing import Annotated, Any

import polars as pl
from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import HTMLResponse
from pydantic import BaseModel, Field

from idxrisk.dashboard.address import Address
from idxrisk.dashboard.api import PROBLEMS, Spreadsheet, attachment, file_of, spreadsheet
from idxrisk.dashboard.site import Site, ThisSite
from riskreports import cells, formats
from riskreports.tables import Column, Table
from schemas.errors import IdxriskError, InputError
from warehouse.connection import sql_file
from warehouse.console import LIMITS, Answer, run_query

Statement = Annotated[str, Query(description="One SELECT.")]
router = APIRouter(responses=PROBLEMS)

_NUMBER = cells.Kind(
    lambda value: formats.significant(value, 6) if abs(value) < 1e5 else f"{value:.2f}",
    float,
    "num",
)
_WHOLE_NUMBER = cells.Kind(str, int, "num")
_OTHER = cells.Kind(lambda value: cells.TEXT.html(str(value)), str)


class Rows(BaseModel):
    simulated: bool
    truncated: bool = Field(description=f"Whether there were more than {LIMITS.rows:,} rows.")
    rows: list[dict[str, Any]]


def examples() -> dict[str, str]:
    """Each paragraph of examples.sql, by the comment on its first line."""
    text = Path(__file__).with_name("examples.sql").read_text(encoding="utf-8")
    paragraphs = (paragraph.partition("\n") for paragraph in text.strip().split("\n\n"))
    return {title.removeprefix("-- "): sql.removesuffix(";") for title, _, sql in paragraphs}


@router.get("/sql", include_in_schema=False)
def console(request: Request, site: ThisSite, query: str = "") -> HTMLResponse:
    answer = error = None
    if query.strip():
        try:
            answer = _run(site, query)[0]
        except IdxriskError as fault:
            error = str(fault)
    with site.open() as view:
        schema = view.query(sql_file(__file__, "schema"))
        return site.render(
            request,
            "sql",
            view,
            sql=query,
            answer=answer,
            result=answer and _as_table(answer.rows),
            error=error,
            limits=LIMITS,
            examples=examples(),
            schema=schema.rows_by_key(["name", "about"]),
        )


@router.get("/api/sql", summary="The result of a query", operation_id="sql")
def query_rows(site: ThisSite, query: Statement) -> Rows:
    answer, simulated = _run(site, query)
    rows = answer.rows.with_columns(pl.selectors.decimal().cast(pl.Float64)).to_dicts()
    return Rows(simulated=simulated, truncated=answer.truncated, rows=rows)


@router.get(
    "/api/sql.{suffix}",
    response_class=Response,
    responses=file_of("csv", "xlsx"),
    summary="That result as a file",
    operation_id="sql_file",
)
def query_file(request: Request, site: ThisSite, query: Statement, suffix: Spreadsheet) -> Response:
    answer, simulated = _run(site, query)
    if answer.truncated:  # a file could not say that it lacks rows
        raise InputError(
            f"The result has over {LIMITS.rows:,} rows. Add a LIMIT, "
            "or save it whole with `idxrisk sql --output FILE`."
        )
    selection = Address(request.query_params).selection("result")
    content = spreadsheet(selection.apply(_as_table(answer.rows), answer.rows), "query", suffix)
    return attachment(content, "query", suffix, simulated=simulated)


def _run(site: Site, sql: str) -> tuple[Answer, bool]:
    with site.open() as view:
        simulated, file = view.settings.simulated, view.warehouse.file
    return run_query(file, sql), simulated


def _as_table(rows: pl.DataFrame) -> Table:
    def kind(dtype: pl.DataType) -> cells.Kind:
        return _NUMBER if dtype.is_float() else _WHOLE_NUMBER if dtype.is_numeric() else _OTHER

    columns = tuple(Column(name, name, kind(dtype)) for name, dtype in rows.schema.items())
    return Table("result", "Result", "", columns, "The query returned no rows.")
