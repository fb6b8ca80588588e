"""The part that registers the deployments, catches up, and gives each flow run a process."""

import asyncio
import os
import signal
import sys
from collections.abc import Callable, Mapping
from uuid import UUID

from prefect.client.orchestration import PrefectClient, get_client
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import State
from prefect.deployments.runner import RunnerDeployment
from prefect.runner import Runner
from prefect.schedules import Cron
from prefect.states import Cancelled, Crashed

from flows.run import AUTO_SCHEDULED
from idxrisk.prefect_server.session import when_parent_ends
from idxrisk.service.deployments import Deployment, from_json
from idxrisk.service.watchdog import is_behind
from schemas.calendar import jakarta_now
from schemas.home import Home
from tasks.incidents import DAILY, KILLED

POLL_SECONDS = 5
CATCH_UP = "catch-up"


async def run_deployments(home: Home, deployments: list[Deployment]) -> None:
    runner = Runner(
        "idxrisk", limit=1, pause_on_shutdown=False, query_seconds=POLL_SECONDS, prefetch_seconds=0
    )
    async with get_client() as client:
        for deployment in deployments:
            # Registering is by name, so a second start replaces and does not add.
            identity = await runner.aadd_deployment(_for_prefect(deployment, home))
            await _clear_leftovers(client, identity)
            if deployment.name == DAILY and await asyncio.to_thread(
                is_behind, home, deployment, jakarta_now()
            ):
                await client.create_flow_run_from_deployment(identity, tags=[CATCH_UP])
    await runner.start()


def _for_prefect(deployment: Deployment, home: Home) -> RunnerDeployment:
    return RunnerDeployment.from_entrypoint(
        deployment.entrypoint,
        deployment.name,
        description=deployment.description,
        schedule=Cron(deployment.cron, timezone=deployment.timezone),
        parameters={"home": str(home.root)},
    )


async def _clear_leftovers(client: PrefectClient, deployment_id: UUID) -> None:
    """One run fills every missed day, so the late ones can go. Those asked for by hand stay."""
    late = {
        "state": {"type": {"any_": ["SCHEDULED"]}},
        "expected_start_time": {"before_": jakarta_now()},
        "tags": {"any_": [AUTO_SCHEDULED, CATCH_UP]},
    }
    cut_short = {"state": {"type": {"any_": ["PENDING", "RUNNING", "CANCELLING"]}}}
    endings: list[tuple[Mapping[str, object], Callable[[], State[None]]]] = [
        (late, lambda: Cancelled(name="Missed", message="The service was not running.")),
        (cut_short, lambda: Crashed(message=KILLED)),
    ]
    for criteria, ending in endings:
        which = FlowRunFilter.model_validate(
            {"deployment_id": {"any_": [deployment_id]}, **criteria}
        )
        while runs := await client.read_flow_runs(flow_run_filter=which):
            for run in runs:
                await client.set_flow_run_state(run.id, ending(), force=True)


if __name__ == "__main__":
    # Prefect's runner answers SIGTERM by cancelling the flow run that it has started.
    when_parent_ends(lambda: os.kill(os.getpid(), signal.SIGTERM))
    asyncio.run(run_deployments(Home.locate(sys.argv[1]), from_json(sys.argv[2])))
