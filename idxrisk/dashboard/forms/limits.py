"""`/portfolios/NAME/limits`: which limits are in force, who set them, and a form for new ones."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime
from itertools import pairwise
from urllib.parse import quote

import polars as pl
from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool

from idxrisk.changes.kinds import SetLimits
from idxrisk.dashboard.forms.limit_fields import FIELDS, as_texts, differences, read_limits
from idxrisk.dashboard.forms.writing import submit
from idxrisk.dashboard.site import Site, ThisSite
from riskreports import cells
from riskreports.formats import day
from riskreports.portfolio_view import portfolio_view
from riskreports.tables import Column, Table
from riskreports.view import View
from schemas.settings.limits import Limits
from schemas.settings.portfolios import Portfolio

PATH = "/portfolios/{name}/limits"
router = APIRouter(include_in_schema=False)

HISTORY = Table(
    "history",
    "Who changed what",
    "",
    (
        Column("first_date", "In force from", cells.DAY, "Empty where they judge every day."),
        Column("set_by", "Set by"),
        Column("changes", "Changes", cells.PROSE),
        Column("set_at", "Set on", cells.MOMENT),
    ),
    "No limit has been set yet.",
)


@dataclass(frozen=True)
class Dated:
    """Limits from their first day on. `set_by` is None where they come from the settings."""

    limits: Limits
    first_date: date = date.min
    turn: int = 0
    set_by: str | None = None
    set_at: datetime | None = None


@dataclass(frozen=True)
class Record:
    """A portfolio's limits in the order in which they come into force. `today` is its last day."""

    dated: list[Dated]
    today: date
    settings: Portfolio

    @property
    def in_force(self) -> Dated:
        return self.on(self.today)

    def on(self, when: date) -> Dated:
        return [each for each in self.dated if each.first_date <= when][-1]

    @property
    def coming(self) -> list[Dated]:
        return [
            each
            for each in self.dated
            if self.today < each.first_date and each is self.on(each.first_date)
        ]

    @property
    def has_new_settings(self) -> bool:
        followed = max((each for each in self.dated if not each.set_by), key=lambda each: each.turn)
        return followed.limits != self.settings.limits


@router.get(PATH)
def limits(request: Request, site: ThisSite, name: str, fill: str = "") -> Response:
    with site.open() as view:
        record = _record(view, name)
        shown = record.settings.limits if fill == "settings" else record.in_force.limits
        return _page(request, view, name, record, as_texts(shown), {})


@router.post(PATH)
async def save(request: Request, site: ThisSite, name: str) -> Response:
    async with request.form(max_files=0) as form:
        texts = {key: str(value) for key, value in form.items()}
    return await run_in_threadpool(_save, request, site, name, texts)


def _save(request: Request, site: Site, name: str, texts: Mapping[str, str]) -> Response:
    with site.open() as view:
        record = _record(view, name)
        new, faults = read_limits(texts, record.in_force.limits, record.settings.limits)
        try:
            first_day = date.fromisoformat(texts.get("first_day", ""))
        except ValueError:
            first_day = date.min
        if first_day < record.today:
            faults["first_day"] = (
                f"Choose a day from {day(record.today)} on. Earlier days have been judged already."
            )
        if faults:
            return _page(request, view, name, record, texts, faults)
    change = SetLimits(name, new, first_day, differences(record.on(first_day).limits, new))
    return submit(request, change, texts.get("once", ""), PATH.format(name=quote(name, safe="")))


def _record(view: View, name: str) -> Record:
    today = portfolio_view(view.warehouse, view.settings, name, None, None).as_of
    stored = view.query(
        "SELECT limits, first_date, turn, set_by, set_at FROM internal.dated_limits "
        "WHERE portfolio = $name ORDER BY first_date, turn",
        name=name,
    )
    dated = [Dated(Limits.model_validate_json(text), *rest) for text, *rest in stored.iter_rows()]
    return Record([Dated(Limits()), *dated], today, view.settings.of_portfolios([name])[name])


def _page(
    request: Request,
    view: View,
    name: str,
    record: Record,
    texts: Mapping[str, str],
    faults: Mapping[str, str],
) -> Response:
    history = [
        {
            "first_date": None if new.first_date == date.min else new.first_date,
            "set_by": new.set_by or "idxrisk.toml",
            "changes": differences(old.limits, new.limits) or "The same bounds",
            "set_at": new.set_at,
        }
        for old, new in pairwise(record.dated)
    ]
    site: Site = request.app.state.site
    return site.render(
        request,
        "limits",
        view,
        400 if faults else 200,
        name=name,
        record=record,
        fields=FIELDS,
        texts=texts,
        faults=faults,
        table=HISTORY,
        history=pl.DataFrame(history[::-1], [column.name for column in HISTORY.columns]),
    )
