"""A portfolio's what-if, as a page and in the API. It stores nothing, so a viewer may use it."""

import re
from dataclasses import dataclass, replace
from datetime import date
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query, Request, Response
from pydantic import Field, create_model

from idxrisk.dashboard.api import PROBLEMS, Freshness, row_schema
from idxrisk.dashboard.site import ThisSite
from riskreports.portfolio_view import portfolio_view
from riskreports.tables import Table
from riskreports.what_if_question import (
    REDEMPTION_DAYS,
    Question,
    read_question,
    trades_in,
    what_if_address,
)
from riskreports.what_if_tables import FIGURES, LIMITS, LOAN, MOVES, STOCKS, TABLES
from schemas.errors import InputError

router = APIRouter(responses=PROBLEMS)


@dataclass(frozen=True)
class Asked:
    """The options of `idxrisk what-if`, as parameters of an address."""

    buy: Annotated[list[str] | None, Query(description="Lots, as in BBCA=10,TLKM=25.")] = None
    sell: Annotated[list[str] | None, Query(description="Lots, as in ASII=5.")] = None
    redeem: Annotated[str, Query(description="In place of a trade, pay out this, as 10%.")] = ""
    days: Annotated[int, Query(ge=1, le=250, description="Trading days to pay.")] = REDEMPTION_DAYS
    lose: Annotated[str, Query(description="Find the likeliest move that loses this.")] = ""
    paid_in: Annotated[str, Query(description="New money. Missing cash is otherwise owed.")] = ""

    def question(self) -> Question:
        return read_question(**vars(self))


_TABLE_FIELDS: dict[str, Any] = {
    table.name: (list[row_schema("what_if", table)], Field(description=table.title))  # type: ignore[misc]
    for table in TABLES
}
WhatIf = create_model(
    "what_if",
    simulated=(bool, ...),
    freshness=(Freshness, ...),
    portfolio=(str, ...),
    as_of=(date, Field(description="The close whose prices and holdings are used.")),
    passes=(bool, Field(description="True where `idxrisk what-if --check` exits 0.")),
    verdict=(str, Field(description="Why it passes or fails.")),
    largest_passing=(
        dict[str, int],
        Field(description="The lots of the largest part of it that passes, negative for a sale."),
    ),
    remarks=(list[str], ...),
    **_TABLE_FIELDS,
)


@router.get(
    "/api/portfolios/{name}/what-if",
    response_model=WhatIf,
    summary="A portfolio's risk, limits and margin before and after a trade",
    operation_id="what_if",
)
def what_if(
    request: Request, site: ThisSite, name: str, asked: Annotated[Asked, Depends()]
) -> dict[str, object]:
    # A misspelt parameter would leave a trade out, and the rest might then pass.
    if unknown := sorted(set(request.query_params) - set(vars(asked))):
        raise InputError(
            f"There is no parameter {unknown[0]}; choose from {', '.join(vars(asked))}."
        )
    answer = site.market.answer(name, asked.question())
    with site.open() as view:
        freshness = Freshness.model_validate(site.health(view), from_attributes=True)
        about = {"simulated": view.settings.simulated, "freshness": freshness}
    return about | vars(answer) | {table: rows.to_dicts() for table, rows in answer.rows.items()}


@router.get("/portfolios/{name}/what-if", include_in_schema=False)
def what_if_page(
    request: Request, site: ThisSite, name: str, asked: Annotated[Asked, Depends()]
) -> Response:
    answer, fault = None, ""
    if asked != Asked():
        try:
            answer = site.market.answer(name, asked.question())
        except InputError as error:
            fault = _in_the_form_s_words(str(error))
    with site.open() as view:
        if answer is None:
            portfolio_view(view.warehouse, view.settings, name, None, None)
        return site.render(
            request,
            "what_if",
            view,
            400 if fault else 200,
            name=name,
            asked=vars(asked),
            answer=answer,
            fault=fault,
            tables=(_with_cure_links(name, asked), LOAN, _FIGURES, STOCKS, MOVES),
        )


_FIGURES = replace(FIGURES, leading=("figure", "change_idr"))


def _with_cure_links(name: str, asked: Asked) -> Table:
    """Make each cure a link that adds it to the trade. A redemption takes no other trades."""

    def link(row: Any) -> str | None:
        cure = trades_in(row["remedy"])
        sides = {side: [*(getattr(asked, side) or ()), cure.get(side)] for side in ("buy", "sell")}
        both = {side: ",".join(filter(None, lots)) for side, lots in sides.items()}
        kept = {key: value for key, value in vars(asked).items() if isinstance(value, str)}
        return what_if_address(name, both | kept) if cure and not asked.redeem else None

    columns = (replace(one, link=link) if one.name == "remedy" else one for one in LIMITS.columns)
    return replace(LIMITS, columns=tuple(columns), leading=("limit", "verdict"))


def _in_the_form_s_words(message: str) -> str:
    def field(flag: re.Match[str]) -> str:
        return f"\u201c{flag[1].replace('-', ' ').capitalize()}\u201d"

    return re.sub(r"--([a-z-]+)", field, message)
