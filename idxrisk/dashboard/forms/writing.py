"""How a form becomes a change, and the page that follows its progress."""

import hashlib
import re
import secrets
from typing import Annotated

from fastapi import APIRouter, Form, Path, Request, Response
from fastapi.responses import RedirectResponse

from idxrisk.changes.change import Change, Order
from idxrisk.changes.kinds import StartRun
from idxrisk.changes.uploads import without_folders
from idxrisk.dashboard.first_steps import first_steps
from idxrisk.dashboard.site import Site, ThisSite
from riskreports.view import NotFoundError
from warehouse.authors import is_made
from warehouse.reader import has_snapshot

Text = Annotated[str, Form(max_length=2000)]
router = APIRouter(include_in_schema=False)


def submit(request: Request, change: Change, once: str, back: str) -> RedirectResponse:
    """Queue the change, and send the browser to its progress, which is safe to reload.

    `once` is the random value that each form is given when it is shown. The same form sent twice
    with the same content therefore has the same id, and is carried out once.
    """
    site: Site = request.app.state.site
    by = request.state.visitor.name
    change_id = hashlib.sha256(
        ascii((once or secrets.token_hex(), by, change)).encode()
    ).hexdigest()[:32]
    site.orders.add(Order(change_id, change, by), own_address(back))
    return RedirectResponse(f"/changes/{change_id}", 303)


def own_address(address: str) -> str:
    """The address if it is of one of our pages. A form cannot lead the user to another site."""
    return address if re.fullmatch(r"/(?![/\\])[!-~]*", address) else "/"


@router.post("/runs")
def start_run(request: Request, once: Text = "") -> Response:
    return submit(request, StartRun(), once, "/runs")


@router.get("/changes/{change_id}")
def progress(
    request: Request, site: ThisSite, change_id: Annotated[str, Path(pattern="^[0-9a-f]{32}$")]
) -> Response:
    if (status := site.orders.status(change_id)) is None:
        raise NotFoundError("There is no such change. The page Changes lists those that were made.")
    if status.state == "interrupted" and has_snapshot(site.home):
        with site.snapshot.open() as warehouse:
            status.state = "done" if is_made(warehouse, change_id) else status.state
    if "application/json" in request.headers.get("accept", ""):
        return Response(status.model_dump_json(), media_type="application/json")
    page = site.render(
        request,
        "change",
        None,
        change=status,
        steps=first_steps(site) if status.state == "done" else None,
        plain=lambda message: without_folders(site.home, message),
    )
    if not status.has_ended:
        page.headers["Refresh"] = "1"
    return page
