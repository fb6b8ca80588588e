"""Gives a flow run in Prefect to each command that works without it.

A server takes ten seconds to start, and Prefect two to import, which a quick command should not
wait for. Its run is posted to a server that is already up, or else by the next run that has one.
"""

import logging
import os
from typing import TYPE_CHECKING, Any

from schemas.calendar import JAKARTA
from schemas.home import Home
from tasks.running_service import client_environment
from warehouse.connection import Warehouse
from warehouse.service_record import find_service

if TYPE_CHECKING:
    import httpx

PATIENCE_SECONDS = 5
MOST_AT_ONCE = 50

logger = logging.getLogger(__name__)


def post_runs(home: Home, warehouse: Warehouse) -> None:
    """Post the ended runs of the last 30 days that Prefect lacks, if a server is known."""
    if os.environ.get("PREFECT_API_URL"):
        server = dict(os.environ)
    elif (service := find_service(home)) and service.api_url:
        server = client_environment(home, service.api_url)
    else:
        return
    runs = warehouse.frame(
        "SELECT * EXCLUDE (settings) FROM runs WHERE flow_run_id IS NULL "
        "AND ended_at > now() - INTERVAL 30 DAYS ORDER BY started_at DESC LIMIT $most",
        most=MOST_AT_ONCE,
    )
    if runs.is_empty():
        return
    import httpx

    try:
        with _client(server) as client:
            for run in runs.reverse().iter_rows(named=True):
                warehouse.execute(
                    "UPDATE runs SET flow_run_id = $posted WHERE run_id = $run_id",
                    posted=_post_run(client, run),
                    run_id=run["run_id"],
                )
    except (httpx.HTTPError, httpx.InvalidURL, LookupError, ValueError) as error:
        logger.info("Prefect did not take a run, so the next run posts it: %r", error)


def _client(server: dict[str, str]) -> "httpx.Client":
    import httpx

    user, _, password = server.get("PREFECT_API_AUTH_STRING", "").partition(":")
    key = server.get("PREFECT_API_KEY")
    url = httpx.URL(server["PREFECT_API_URL"])
    return httpx.Client(
        base_url=url,
        auth=(user, password) if user else None,
        headers={"Authorization": f"Bearer {key}"} if key else None,
        timeout=PATIENCE_SECONDS,
        trust_env=url.host not in ("127.0.0.1", "localhost"),
    )


def _post_run(client: "httpx.Client", run: dict[str, Any]) -> str:
    """Create the flow run, with its steps and notes as its log, and return its id."""

    def post(path: str, content: object) -> Any:
        reply = client.post(path, json=content).raise_for_status()
        return reply.content and reply.json()

    started = run["started_at"].astimezone(JAKARTA)
    flow_run = {
        "flow_id": post("flows/", {"name": run["flow"]})["id"],
        "name": f"{run['flow']} {started:%Y-%m-%d %H:%M}",
        "idempotency_key": run["run_id"],
        "state": {"type": "RUNNING"},
    }
    flow_run_id: str = post("flow_runs/", flow_run)["id"]
    seconds = (run["ended_at"] - run["started_at"]).total_seconds()
    summary = f"It ran for {seconds:.1f} s from {started:%Y-%m-%d %H:%M:%S} WIB."
    state = {"type": run["state"].upper(), "message": run["error"] or summary}
    post(f"flow_runs/{flow_run_id}/set_state", {"state": state, "force": True})
    steps = (f"{name}: {took:.1f} s" for name, took in (run["step_seconds"] or {}).items())
    line = {"name": "idxrisk", "level": logging.INFO, "timestamp": run["ended_at"].isoformat()}
    log = "\n".join([summary, *steps, *(run["notes"] or ())])
    post("logs/", [{**line, "message": log, "flow_run_id": flow_run_id}])
    return flow_run_id
