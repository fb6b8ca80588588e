"""The dashboard as an ASGI application."""

from collections.abc import AsyncIterator, Collection
from contextlib import asynccontextmanager
from importlib.metadata import version

from fastapi import FastAPI, HTTPException, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.middleware.gzip import GZipMiddleware
from fastapi.responses import FileResponse, JSONResponse
from starlette.exceptions import HTTPException as RoutingError

from idxrisk.access.gate import Gate
from idxrisk.dashboard import api, console, forms, routes, what_if
from idxrisk.dashboard.first_steps import first_steps
from idxrisk.dashboard.guard import Guard
from idxrisk.dashboard.site import ASSETS, Scheduler, Site
from riskreports.view import NoForecastsError, NotFoundError
from schemas.errors import IdxriskError, InputError
from schemas.home import Home
from warehouse.reader import NoSnapshotError

__all__ = ["Scheduler", "create_app"]


def create_app(
    home: Home,
    password: str | None = None,
    hosts: Collection[str] = (),
    scheduler: Scheduler | None = None,
    *,
    own_names: Collection[str] = (),
    is_exposed: bool = False,
) -> FastAPI:
    """Routes that are added to it later are guarded too. `Guard` explains the arguments."""
    app = FastAPI(
        title="idxrisk",
        version=version("idxrisk"),
        description="The dashboard's figures, from the published snapshot. Returns and risk "
        "figures are fractions on the log-return scale, with losses positive. Money is in rupiah.",
        openapi_url="/api/openapi.json",
        docs_url=None,
        redoc_url=None,
        lifespan=_lifespan,
    )
    app.state.site = Site(home, scheduler)
    app.state.gate = gate = Gate(home, password)
    for router in (*forms.ROUTERS, what_if.router, routes.router, api.router, console.router):
        app.include_router(router)
    app.add_api_route("/static/{name}", _static, include_in_schema=False)
    for fault in (IdxriskError, RequestValidationError, RoutingError, Exception):
        app.add_exception_handler(fault, _explain)
    app.add_middleware(GZipMiddleware, compresslevel=1)
    app.add_middleware(Guard, gate=gate, hosts=hosts, own_names=own_names, is_exposed=is_exposed)
    return app


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    yield
    app.state.site.orders.stop()


def _static(name: str) -> FileResponse:
    if name not in ASSETS:
        raise HTTPException(404)
    # Addresses carry a stamp of the files, so a browser may keep them.
    return FileResponse(ASSETS[name], headers={"Cache-Control": "private, max-age=31536000"})


def _explain(request: Request, fault: Exception) -> Response:
    status, title, message = _describe(fault)
    if request.url.path.startswith("/api/"):
        return JSONResponse({"detail": message}, status)
    site: Site = request.app.state.site
    # A home that is still empty is no fault of whoever opens the page.
    if isinstance(fault, NoSnapshotError | NoForecastsError) and request.method == "GET":
        return site.render(request, "first_steps", None, steps=first_steps(site), message=message)
    return site.render(request, "problem", None, status, title=title, message=message)


def _describe(fault: Exception) -> tuple[int, str, str]:
    match fault:
        case NoSnapshotError() | NoForecastsError():
            return 404, "Nothing to show yet", str(fault)
        case NotFoundError():
            return 404, "No such figures", str(fault)
        case RoutingError():
            return fault.status_code, str(fault.detail), "Check the address, or use the menu."
        case RequestValidationError():
            causes = (f"{cause['loc'][-1]}: {cause['msg']}." for cause in fault.errors())
            return 400, "The address has a mistake", " ".join(causes)
        case InputError():
            return 400, "Something needs correcting", str(fault)
        case IdxriskError():
            return 503, "Not available", str(fault)
    return 500, "This page failed", "The cause is in the service's log, in the home's logs folder."
