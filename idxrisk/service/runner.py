"""The part that registers the deployments, catches up, and gives each flow run a process."""

import asyncio
import os
import signal
import sys
from uuid import UUID

from prefect.client.orchestration import PrefectClient, get_client
from prefect.client.schemas import filters
from prefect.client.schemas.objects import StateType
from prefect.deployments.runner import RunnerDeployment
from prefect.runner import Runner
from prefect.schedules import Cron
from prefect.states import Cancelled, Crashed

from flows.server import when_parent_ends
from idxrisk.service.deployments import Deployment, load_deployments
from idxrisk.service.watchdog import is_behind
from schemas.calendar import jakarta_now
from schemas.home import Home
from tasks.incidents import DAILY, KILLED, settings_or_defaults

POLL_SECONDS = 5


async def run_deployments(home: Home) -> None:
    runner = Runner(
        "idxrisk", limit=1, pause_on_shutdown=False, query_seconds=POLL_SECONDS, prefetch_seconds=0
    )
    async with get_client() as client:
        for deployment in load_deployments(settings_or_defaults(home)):
            # Registering is by name, so a second start replaces and does not add.
            identity = await runner.aadd_deployment(_for_prefect(deployment, home))
            await _clear_leftovers(client, identity)
            if deployment.name == DAILY and is_behind(home, deployment, jakarta_now()):
                await client.create_flow_run_from_deployment(identity, tags=["catch-up"])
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
    """Nothing ran while we were down. One run fills every missed day, so the late ones can go."""
    unfinished = [StateType.SCHEDULED, StateType.PENDING, StateType.RUNNING, StateType.CANCELLING]
    leftovers = filters.FlowRunFilter.model_validate(
        {
            "deployment_id": {"any_": [deployment_id]},
            "state": {"type": {"any_": unfinished}},
            "expected_start_time": {"before_": jakarta_now()},
        }
    )
    while runs := await client.read_flow_runs(flow_run_filter=leftovers):
        for run in runs:
            missed = Cancelled(name="Missed", message="The service was not running.")
            state = missed if run.state_type == StateType.SCHEDULED else Crashed(message=KILLED)
            await client.set_flow_run_state(run.id, state, force=True)


if __name__ == "__main__":
    # Prefect's runner answers SIGTERM by cancelling the flow run that it has started.
    when_parent_ends(lambda: os.kill(os.getpid(), signal.SIGTERM))
    asyncio.run(run_deployments(Home.locate(sys.argv[1])))
