"""The HTML routes: each page, the searches that lead to one, and the day's report."""

from typing import Annotated
from urllib.parse import quote, urlencode

from fastapi import APIRouter, Depends, Request
from fastapi.responses import HTMLResponse, PlainTextResponse, RedirectResponse

from idxrisk.dashboard.pages import PAGES
from idxrisk.dashboard.pages.page import Choice, Page
from idxrisk.dashboard.site import ThisSite
from warehouse.snapshot_files import edition

router = APIRouter(include_in_schema=False)


def _add_page(page: Page) -> None:
    tables = {table.name: table for table in page.tables}

    @router.get(page.path, name=page.name)
    def show(
        request: Request, site: ThisSite, choice: Annotated[Choice, Depends(page.choice)]
    ) -> HTMLResponse:
        subject = {name: quote(value, safe="") for name, value in request.path_params.items()}
        with site.open() as whole:
            view = choice.view(whole)
            api_path = page.api_path.format(**subject)
            context = page.context(view, site)
            return site.render(
                request, page.name, view, tables=tables, api_path=api_path, **context
            )


for _page in PAGES:
    _add_page(_page)


@router.get("/stocks")
def find_stock(site: ThisSite, q: str = "") -> RedirectResponse:
    """The page of the stock or bond with that code or name, else the stocks that might be it."""
    with site.open() as view:
        bonds = view.query("SELECT ticker FROM bonds WHERE ticker = upper($text)", text=q.strip())
        if bonds.height:
            return RedirectResponse(f"/bonds/{quote(bonds.item(), safe='')}")
        found = view.query(
            "SELECT DISTINCT ticker, ticker = upper($text) AS exact "
            "FROM latest_risk LEFT JOIN listings USING (ticker) "
            "WHERE contains(lower(concat_ws(' ', ticker, name)), lower($text)) ORDER BY exact DESC",
            text=q.strip().removesuffix(".JK"),
        )
    if found.height == 1 or found["exact"].any():
        return RedirectResponse(f"/stocks/{quote(found['ticker'][0], safe='')}")
    return RedirectResponse(f"/?{urlencode({'q': q.strip()})}#stocks")


@router.get("/published")
def published(site: ThisSite) -> PlainTextResponse:
    """What an open page asks for, to learn of a newer snapshot."""
    return PlainTextResponse(edition(site.home))


@router.get("/api")
def reference(request: Request, site: ThisSite) -> HTMLResponse:
    """The OpenAPI description as a page. Swagger's would load its scripts from the network."""
    return site.render(request, "api", None, spec=request.app.openapi())
