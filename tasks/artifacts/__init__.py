"""Shows what a run found as tables on its page in Prefect's UI."""

import json
import logging

from tasks.run import Run
from tasks.step import step
from warehouse.connection import sql_file

ROWS = 100
TABLES = {
    "risk": "The stocks with the highest VaR, in percent of their value",
    "breaches": "Losses beyond VaR on the newest day, in percent",
    "data_quality": "The newest audit, and the rows in quarantine",
    "orders": "Each portfolio's newest orders",
}

logger = logging.getLogger(__name__)


@step("Publish artifacts")
def publish_artifacts(run: Run) -> None:
    if not run.in_flow:
        return
    from httpx import HTTPError
    from prefect.artifacts import create_markdown_artifact, create_table_artifact

    for name, description in TABLES.items():
        rows = artifact_rows(run, name)
        key = name.replace("_", "-")
        title = f"{description}{' (simulated data)' if run.settings.simulated else ''}"
        try:
            if rows:
                create_table_artifact(rows, key=key, description=title)
            else:
                create_markdown_artifact("None.", key=key, description=title)
        except HTTPError:  # the figures matter more than their copy in Prefect
            logger.exception("The artifact %s was not stored", key)
            run.note("Prefect's server did not take this run's artifacts.")
            return


def artifact_rows(run: Run, name: str) -> list[dict[str, object]]:
    """Through JSON, because artifacts take no dates or decimals."""
    sql = sql_file(__file__, name)
    parameters = {"model": run.settings.alerts.model} if "$model" in sql else {}
    table = run.warehouse.frame(sql, **parameters).head(ROWS)
    rows: list[dict[str, object]] = json.loads(table.write_json())
    return rows
