"""The Prefect server that `session.start_server` runs: Prefect's own app, under uvicorn.

Unlike `prefect server start`, it takes an open socket, stores every task record that it has
received before it exits, and exits when its parent does.
"""

import asyncio
import gc
import multiprocessing
import os
import socket
import sys
import warnings
from pathlib import Path

import uvicorn
from filelock import FileLock
from starlette.types import ASGIApp

from idxrisk.prefect_server.guard import AnyLetters, ClosedToUsers, OwnPagesOnly
from idxrisk.prefect_server.session import when_parent_ends
from schemas.home import Home

DRAIN_SECONDS = 60

BUSIEST_ROUTERS = ("csrf_token", "flows", "flow_runs", "logs", "artifacts", "events", "admin")
"""What a command calls. FastAPI builds each router that it passes on the way to a route."""

SETTINGS = {
    "PREFECT_SERVER_DATABASE_MIGRATE_ON_START": "false",  # done below, under a lock
    "PREFECT_SERVER_DATABASE_TIMEOUT": "60",
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "200",
}
BRIEF_SETTINGS = {
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_ENABLED": "false",
    "PREFECT_SERVER_SERVICES_TRIGGERS_ENABLED": "false",
}
LASTING_SETTINGS = {
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "true",
    "PREFECT_SERVER_SERVICES_DB_VACUUM_ENABLED": "events,flow_runs",  # keeps 90 days
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_BATCH_SIZE": "200",
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "1",
    "PREFECT_SERVER_UI_API_URL": "/api",
}


def create_records(path: Path) -> None:
    """Run Prefect's migrations for a new database, in memory and without the async driver.

    That takes a third of the time, and a kill cannot leave half a database.
    """
    import sqlalchemy
    from alembic.runtime.environment import EnvironmentContext
    from alembic.script import ScriptDirectory
    from prefect.server.database import provide_database_interface
    from prefect.server.database.alembic_commands import alembic_config

    warnings.simplefilter("ignore", sqlalchemy.exc.SAWarning)
    config = alembic_config()
    scripts = ScriptDirectory.from_config(config)
    scripts.version_locations = [str(provide_database_interface().orm.versions_dir)]
    context = EnvironmentContext(
        config, scripts, fn=lambda at, _: scripts._upgrade_revs("head", at)
    )
    draft = path.with_suffix(".draft")
    draft.unlink(missing_ok=True)
    with sqlalchemy.create_engine("sqlite://").connect() as connection, context:
        context.configure(connection, render_as_batch=True, transaction_per_migration=True)
        context.run_migrations()
        connection.commit()
        connection.exec_driver_sql("VACUUM INTO ?", (str(draft),))
    draft.replace(path)


def load_app(home: Home, *, lasting: bool) -> ASGIApp:
    """Import Prefect's app and bring its database up to date."""
    from prefect.server.database import provide_database_interface

    records = Path(os.environ["PREFECT_HOME"]) / "prefect.db"
    database = provide_database_interface()
    # Two commands started together each have a server, on the same records.
    with FileLock(records.with_suffix(".lock")):
        creation = multiprocessing.get_context("fork").Process(
            target=create_records, args=[records]
        )
        if is_new := not records.exists():
            creation.start()  # on another core, during the import
        from prefect.server import api

        first = tuple(getattr(api, name).router for name in BUSIEST_ROUTERS)
        others = (router for router in api.server.API_ROUTERS if router not in first)
        api.server.API_ROUTERS = (*first, *others)  # type: ignore[assignment]
        app = api.server.create_app(ephemeral=not lasting)
        if is_new:
            creation.join()
        asyncio.run(database.create_db())
    if "PREFECT_SERVER_API_AUTH_STRING" in os.environ:
        return AnyLetters(app)
    return OwnPagesOnly(ClosedToUsers(app, home))


async def serve(app: ASGIApp, listener: socket.socket) -> None:
    server = uvicorn.Server(
        uvicorn.Config(app, log_config=None, access_log=False, timeout_graceful_shutdown=3)
    )
    loop = asyncio.get_running_loop()

    def drain_and_stop() -> None:
        asyncio.run_coroutine_threadsafe(_drain(), loop).result()
        server.should_exit = True

    when_parent_ends(drain_and_stop)
    await server.serve([listener])


async def _drain() -> None:
    """Wait for the queue of task records, which lives in memory, to be taken up."""
    from prefect.server.utilities.messaging.memory import METRICS

    counts, seen = METRICS["events"], -1
    for _ in range(DRAIN_SECONDS * 20):
        if seen == counts["published"] <= counts["consumed"]:
            return
        seen = counts["published"]
        await asyncio.sleep(0.05)


def main(descriptor: str, kind: str, folder: str) -> None:
    lasting = kind == "lasting"
    for name, value in (SETTINGS | (LASTING_SETTINGS if lasting else BRIEF_SETTINGS)).items():
        os.environ.setdefault(name, value)
    # By default Prefect unpacks its UI among the installed packages, which may be read-only.
    os.environ.setdefault("PREFECT_SERVER_UI_STATIC_DIRECTORY", f"{os.environ['PREFECT_HOME']}/ui")
    gc.disable()  # start-up makes millions of objects that all stay: a quarter of its time
    app = load_app(Home(Path(folder)), lasting=lasting)
    gc.freeze()
    gc.enable()
    asyncio.run(serve(app, socket.socket(fileno=int(descriptor))))
    os._exit(0)  # every record is stored, and a command waits for us: skip a second of teardown


if __name__ == "__main__":
    main(*sys.argv[1:])
