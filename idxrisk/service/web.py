"""The part that serves the dashboard. The watchdog lives here, where Prefect cannot stall it."""

import ipaddress
import logging
import os
import socket
import sys
import threading
import time
from datetime import datetime

import uvicorn

from idxrisk.dashboard.app import Scheduler, create_app
from idxrisk.dashboard.site import Site
from idxrisk.prefect_server.session import when_parent_ends
from idxrisk.service.deployments import Deployment, from_json, upcoming_runs
from idxrisk.service.monitoring import add_monitoring
from idxrisk.service.watchdog import Watchdog
from schemas.calendar import Calendar, jakarta_now
from schemas.home import Home
from tasks.incidents import settings_or_defaults
from tasks.running_service import PASSWORD_VARIABLE

WATCH_SECONDS = 30

logger = logging.getLogger(__name__)


def serve_pages(
    home: Home, listener: socket.socket, host: str, prefect_url: str, deployments: list[Deployment]
) -> None:
    def upcoming() -> list[tuple[str, datetime]]:
        calendar = Calendar.of(settings_or_defaults(home).exchange)
        return upcoming_runs(deployments, calendar, jakarta_now())

    address = listener.getsockname()[0]
    app = create_app(
        home,
        password=os.environ.get(PASSWORD_VARIABLE) or None,
        scheduler=Scheduler(ui_url=prefect_url, upcoming=upcoming),
        own_names=(host, address),
        is_exposed=not ipaddress.ip_address(address).is_loopback,
    )
    add_monitoring(app, home)
    server = uvicorn.Server(
        uvicorn.Config(app, log_config=None, access_log=False, timeout_graceful_shutdown=3)
    )
    when_parent_ends(lambda: setattr(server, "should_exit", True))
    threading.Thread(target=_watch, args=[home, app.state.site], daemon=True).start()
    server.run([listener])


def _watch(home: Home, site: Site) -> None:
    watchdog = Watchdog(home)
    while True:
        try:
            site.snapshot.release_outdated()
            watchdog.check(jakarta_now())
            site.market.prepare()
        except Exception:
            logger.exception("The watchdog could not look")
        time.sleep(WATCH_SECONDS)


if __name__ == "__main__":
    logging.basicConfig(format="%(asctime)s %(levelname)s %(name)s: %(message)s")
    folder, descriptor, host, prefect_url, deployed = sys.argv[1:]
    listener = socket.socket(fileno=int(descriptor))
    serve_pages(Home.locate(folder), listener, host, prefect_url, from_json(deployed))
