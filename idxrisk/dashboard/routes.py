"""The HTML routes: each page, the searches that lead to one, and the day's report."""

from typing import Annotated
from urllib.parse import quote, urlencode

from fastapi import APIRouter, Depends, Request, Response
from fastapi.responses import HTMLResponse, PlainTextResponse, RedirectResponse

from idxrisk.dashboard.address import Address
from idxrisk.dashboard.pages import PAGES
from idxrisk.dashboard.pages.page import Choice, ElsewhereError, Page
from idxrisk.dashboard.site import ThisSite
from warehouse.connection import sql_file
from warehouse.snapshot_files import edition

router = APIRouter(include_in_schema=False)


def _add_page(page: Page) -> None:
    tables = {table.name: table for table in page.tables}

    @router.get(page.path, name=page.name)
    def show(
        request: Request, site: ThisSite, choice: Annotated[Choice, Depends(page.choice)]
    ) -> Response:
        with site.open() as whole:
            try:
                view = choice.view(whole)
            except ElsewhereError as elsewhere:
                return RedirectResponse(elsewhere.path + _query(request, "as_of"))
            return site.render(
                request,
                page.name,
                view,
                tables=tables,
                api_path="/api" + (quote(request.scope["path"]).rstrip("/") or f"/{page.name}"),
                address=Address(request.query_params, page.searched),
                **page.context(view, site),
            )


def _query(request: Request, *kept: str, **more: str) -> str:
    given = {name: request.query_params.get(name) for name in kept} | more
    text = urlencode({name: value for name, value in given.items() if value})
    return f"?{text}" if text else ""


for _page in PAGES:
    _add_page(_page)


@router.get("/stocks")
def find_stock(request: Request, site: ThisSite, q: str = "") -> RedirectResponse:
    """Go to the stock, bond or portfolio with that code or name, else to the stocks that fit."""
    text = q.strip()
    text = text[:-3] if text.upper().endswith(".JK") else text
    with site.open() as view:
        found = view.query(sql_file(__file__, "find"), text=text)
    chosen = "as_of", "confidence", "model"
    if found.height == 1 or found["exact"].any():
        section, name, _ = found.row(0)
        kept = chosen if section == "stocks" else chosen[:1]
        return RedirectResponse(f"/{section}/{quote(name, safe='')}{_query(request, *kept)}")
    return RedirectResponse(f"/{_query(request, *chosen, q=text)}#stocks")


@router.get("/published")
def published(site: ThisSite) -> PlainTextResponse:
    """What an open page asks for, to learn of a newer snapshot."""
    return PlainTextResponse(edition(site.home))


@router.get("/api")
def reference(request: Request, site: ThisSite) -> HTMLResponse:
    """The OpenAPI description as a page. Swagger's would load its scripts from the network."""
    return site.render(request, "api", None, spec=request.app.openapi())
