"""`/files`: upload a file, see what it would do, load it, and withdraw what has been loaded."""

import datetime as dt
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal
from urllib.parse import urlencode

import polars as pl
from fastapi import APIRouter, Form, HTTPException, Query, Request, Response
from fastapi.responses import RedirectResponse
from pydantic import BaseModel, Field, model_validator
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import UploadFile

from idxrisk.changes.kinds import Withdraw, withdrawal_of
from idxrisk.changes.loading import Load, LoadHoldings, LoadMarketFiles
from idxrisk.changes.uploads import store_upload, uploaded_files, without_folders
from idxrisk.dashboard.first_steps import first_steps
from idxrisk.dashboard.forms.previews import Preview, preview
from idxrisk.dashboard.forms.writing import Text, submit
from idxrisk.dashboard.guard import READ_ONLY, UPLOAD
from idxrisk.dashboard.site import Site, ThisSite
from marketfiles.reading import DateOrder, DecimalMark, ReadOptions
from riskreports import cells
from riskreports.formats import listed
from riskreports.tables import Column, Table
from riskreports.view import NotFoundError
from warehouse.connection import sql_file
from warehouse.reader import has_snapshot

MOST_FILES = 2000
LABELS = {
    "--portfolio": "Portfolio",
    "--add": "Add to the stored trades",
    "--ticker": "Ticker",
    "--date": "Day of the file",
    "--date-order": "Order of dates",
    "--decimal": "Decimal mark",
    "--close-column": "Column of the close",
    "--sheet": "Sheet",
    "--quantity": "Quantities are in",
    "--split-adjusted": "Dividends are adjusted for later splits",
    "--yes": "Load it although it looks wrong",
    "--force": "Load it although it looks wrong",
}
"""What the form calls each option of the commands."""

_CODE = "(?:dmy|mdy|ymd|point|comma|lots|shares)"
_OPTION = rf"(?P<verb>pass )?(?P<flag>--[a-z-]+)(?: to `\w+`| {_CODE}(?: or {_CODE})?\b)?"

router = APIRouter(include_in_schema=False)


def _withdrawal_page(file: Mapping[str, Any]) -> str:
    which = {"source": file["source_id"]} if file["source_id"] else {"file": file["source"]}
    return f"/files/withdrawal?{urlencode(which)}"


LOADED = Table(
    "loaded",
    "Loaded files",
    "",
    (
        Column("name", "File"),
        Column("layout", "What it has"),
        Column("row_count", "Rows", cells.COUNT),
        Column("loaded_at", "Loaded", cells.MOMENT),
        Column("made_by", "By"),
        Column("action", "Undo", link=_withdrawal_page),
    ),
    "Nothing is loaded.",
    leading=("name", "action"),
)


class Choices(BaseModel):
    """How to read an upload. The preview's address holds these, and its form sends them on."""

    kind: Literal["market", "holdings"] = "market"
    portfolio: str | None = Field(None, max_length=200)
    add: bool = False
    ticker: str | None = Field(None, max_length=200)
    date: dt.date | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    close_column: str | None = Field(None, max_length=200)
    sheet: str | None = Field(None, max_length=200)
    quantity: Literal["lots", "shares"] | None = None
    split_adjusted: bool = False
    overrule: bool = False
    once: str = ""

    @model_validator(mode="before")
    @classmethod
    def _without_blanks(cls, given: dict[str, Any]) -> dict[str, Any]:
        tidied = {k: v.strip() if isinstance(v, str) else v for k, v in given.items()}
        return {name: value for name, value in tidied.items() if value != ""}

    def load(self, files: list[Path]) -> Load:
        options = ReadOptions(**self.model_dump(include=set(ReadOptions.__dataclass_fields__)))
        if self.kind == "holdings":
            return LoadHoldings(tuple(files), options, self.overrule, self.portfolio, self.add)
        return LoadMarketFiles(tuple(files), options, self.overrule)


@router.get(UPLOAD)
def files(request: Request, site: ThisSite) -> Response:
    loaded = _loaded(site).with_columns(action=pl.lit("Withdraw"))
    table = (
        LOADED if request.state.visitor.may_edit else replace(LOADED, columns=LOADED.columns[:-1])
    )
    return site.render(request, "files", None, steps=first_steps(site), table=table, loaded=loaded)


@router.post(UPLOAD)
async def upload(request: Request, site: ThisSite) -> Response:
    async with request.form(max_files=MOST_FILES) as form:
        sent = [
            (file.filename, file.file)
            for file in form.getlist("files")
            if isinstance(file, UploadFile) and file.filename
        ]
        upload_id = await run_in_threadpool(store_upload, site.home, sent)
        kind = "holdings" if form.get("kind") == "holdings" else "market"
    return RedirectResponse(f"/files/{upload_id}?kind={kind}", 303)


@router.get("/files/withdrawal")
def withdrawal(
    request: Request, site: ThisSite, source: int | None = None, file: str | None = None
) -> Response:
    from tasks.ingest.withdrawal_plan import plan_withdrawal

    chosen = _chosen(site, source, file)
    others = _loaded(site).filter(
        pl.col("source_id") != (source or 0), run_id=chosen["run_id"] or ""
    )
    with site.open() as view:
        plan = plan_withdrawal(view.warehouse, withdrawal_of((source,) if source else (), file))
        return site.render(request, "withdrawal", view, file=chosen, plan=plan, others=others)


@router.post("/files/withdrawal")
def withdraw(
    request: Request,
    site: ThisSite,
    source: Annotated[int | None, Form()] = None,
    file: Text = "",
    with_others: Annotated[bool, Form()] = False,
    once: Text = "",
) -> Response:
    with site.snapshot.open() as warehouse:
        ingests = warehouse.frame(
            "SELECT source_id, source FROM sources WHERE source_id = $id OR $with_others "
            "AND run_id = (SELECT run_id FROM sources WHERE source_id = $id) ORDER BY source_id",
            id=source or 0,
            with_others=with_others,
        )
    if not (ingests.height or file):
        raise NotFoundError("There is no such file. The page Files lists those that are loaded.")
    names = listed(Path(path).name for path in ingests["source"].to_list() or [file])
    return submit(request, Withdraw(names, tuple(ingests["source_id"]), file or None), once, UPLOAD)


@router.get("/files/{upload_id}")
def show_preview(
    request: Request, site: ThisSite, upload_id: str, choices: Annotated[Choices, Query()]
) -> Response:
    if not request.state.visitor.may_edit:
        raise HTTPException(403, READ_ONLY)
    load = choices.load(uploaded_files(site.home, upload_id))
    shown = preview(site.home, load)
    paths = {str(file) for file in load.files}
    return site.render(
        request,
        "upload",
        None,
        upload_id=upload_id,
        load=load,
        choices=choices,
        preview=shown,
        is_loaded=not paths.isdisjoint(_loaded(site)["source"]),
        asked=_options_asked_for(shown),
        labels=LABELS,
        steps=first_steps(site),
        plain=lambda message: _in_the_form_s_words(without_folders(site.home, message)),
    )


@router.post("/files/{upload_id}")
def confirm(
    request: Request, site: ThisSite, upload_id: str, choices: Annotated[Choices, Form()]
) -> Response:
    load = choices.load(uploaded_files(site.home, upload_id))
    return submit(request, load, choices.once, UPLOAD)


def _loaded(site: Site) -> pl.DataFrame:
    if not has_snapshot(site.home):
        names = ("source", *(column.name for column in LOADED.columns))
        return pl.DataFrame(schema=dict.fromkeys(names, pl.String))
    with site.snapshot.open() as warehouse:
        return warehouse.frame(sql_file(__file__, "loaded_files"))


def _chosen(site: Site, source_id: int | None, file: str | None) -> dict[str, Any]:
    for loaded in _loaded(site).iter_rows(named=True):
        if loaded["source_id"] == source_id and (source_id is not None or loaded["source"] == file):
            return loaded
    raise NotFoundError("That file is not loaded. It may have been withdrawn already.")


def _options_asked_for(shown: Preview) -> set[str]:
    messages = " ".join([shown.refusal, *shown.outcome.faults])
    return {LABELS[flag] for flag in re.findall(r"--[a-z-]+", messages) if flag in LABELS}


def _in_the_form_s_words(message: str) -> str:
    """A reader's message names a command's options, and the form has other names for them."""

    def field(found: re.Match[str]) -> str:
        if found["flag"] not in LABELS:
            return found[0]
        return f"{'set ' * bool(found['verb'])}\u201c{LABELS[found['flag']]}\u201d"

    return re.sub(_OPTION, field, message)
