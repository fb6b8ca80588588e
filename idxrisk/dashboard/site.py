"""What every route shares: the home's snapshot and settings, and the frame around a page."""

import secrets
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any
from urllib.parse import urlencode

from fastapi import Depends, Request
from fastapi.responses import HTMLResponse

from idxrisk.access.gate import NOBODY
from idxrisk.changes.order_queue import OrderQueue
from idxrisk.dashboard import causes
from idxrisk.dashboard.address import Address
from idxrisk.dashboard.ready_market import ReadyMarket
from riskreports.rendering import STATIC, asset, environment
from riskreports.selection import PAGE_ROWS
from riskreports.view import DayView, View
from schemas.errors import IdxriskError
from schemas.home import Home
from schemas.settings import load_settings
from warehouse.health import Health, read_health, with_live_faults
from warehouse.reader import LiveSnapshot
from warehouse.snapshot_files import edition

TEMPLATES = Path(__file__).parent / "templates"
_OWN_ASSETS = Path(__file__).with_name("static").iterdir()
ASSETS = {path.name: path for path in (*STATIC.iterdir(), *_OWN_ASSETS, asset("plotly.min.js"))}
_ASSET_STAMP = max(int(path.stat().st_mtime) for path in ASSETS.values())


@dataclass(frozen=True)
class Scheduler:
    """The address of Prefect's UI, and a quick function that gives the next runs by name."""

    ui_url: str
    upcoming: Callable[[], Sequence[tuple[str, datetime]]]


class Site:
    def __init__(self, home: Home, scheduler: Scheduler | None) -> None:
        self.home = home
        self.scheduler = scheduler
        self.snapshot = LiveSnapshot(home)
        self.orders = OrderQueue(home)
        self.market = ReadyMarket(home)

    @contextmanager
    def open(self) -> Iterator[View]:
        """The settings are read afresh too, so that neither needs a restart."""
        with self.snapshot.open() as warehouse:
            yield View(warehouse=warehouse, settings=load_settings(self.home))

    def health(self, view: View) -> Health:
        return with_live_faults(read_health(view.warehouse, view.settings), self.home)

    def render(
        self, request: Request, template: str, view: View | None, status: int = 200, **context: Any
    ) -> HTMLResponse:
        def query(*kept: str, **changed: object) -> str:
            """A query string of some of this request's parameters, and others that replace them."""
            given = {name: request.query_params.get(name) for name in kept} | changed
            text = urlencode({name: value for name, value in given.items() if value})
            return f"?{text}" if text else ""

        # Links keep a past day. They keep the model and level only where those are the market's.
        kept = [] if isinstance(view, DayView) and not view.is_past else ["as_of"]
        kept += ["confidence", "model"] if getattr(view, "models", ()) else []
        context.setdefault("address", Address(request.query_params))
        page = environment(TEMPLATES).get_template(f"{template}.html")
        html = page.render(
            view=view,
            health=self.health(view) if view else None,
            simulated=view.settings.simulated if view else self._is_simulated(),
            edition=edition(self.home),
            section=request.url.path.split("/")[1],
            static=lambda name: f"/static/{name}?{_ASSET_STAMP}",
            query=query,
            visitor=getattr(request.state, "visitor", NOBODY),
            once=secrets.token_hex,
            search=request.query_params.get("q", ""),
            carried=query(*kept),
            carried_fields={name: request.query_params.get(name) for name in kept},
            causes=causes,
            page_rows=PAGE_ROWS,
            **context,
        )
        return HTMLResponse(html, status)

    def _is_simulated(self) -> bool:
        with suppress(IdxriskError):  # the page that is being made may be the one that says why
            return load_settings(self.home).simulated
        return False


async def site_of(request: Request) -> Site:
    site: Site = request.app.state.site
    return site


ThisSite = Annotated[Site, Depends(site_of)]
