"""`/changes`: who changed what, and when."""

import polars as pl
from fastapi import APIRouter, Request, Response

from idxrisk.access.users import read_users
from idxrisk.dashboard.pages.runs import STATE
from idxrisk.dashboard.site import Site, ThisSite
from riskreports import cells
from riskreports.tables import Column, Table
from warehouse.reader import has_snapshot

router = APIRouter(include_in_schema=False)

CHANGES = Table(
    "changes",
    "Changes",
    "SELECT made_at, made_by, description, made_with, coalesce(state, 'completed') AS state "
    "FROM changes LEFT JOIN runs USING (run_id)",
    (
        Column("made_at", "When", cells.MOMENT),
        Column("made_by", "Who"),
        Column("description", "What", cells.PROSE),
        Column("state", "State", STATE),
        Column("made_with", "With"),
    ),
    "Nobody has changed anything yet.",
)


@router.get("/changes")
def history(request: Request, site: ThisSite) -> Response:
    rows, unfinished = _changes(site), site.orders.unfinished()
    return site.render(request, "history", None, table=CHANGES, rows=rows, unfinished=unfinished)


def _changes(site: Site) -> pl.DataFrame:
    """The warehouse's record, and that of the users, which is kept beside their passwords."""
    of_users = pl.DataFrame(
        [(each.made_at, each.made_by, each.description) for each in read_users(site.home).history],
        {
            "made_at": pl.Datetime("us", "Asia/Jakarta"),
            "made_by": pl.String,
            "description": pl.String,
        },
        orient="row",
    )
    parts = [of_users.with_columns(made_with=pl.lit("command"), state=pl.lit("completed"))]
    if has_snapshot(site.home):
        with site.snapshot.open() as warehouse:
            parts.append(warehouse.frame(str(CHANGES.source)))
    return pl.concat(parts, how="diagonal_relaxed").sort("made_at", descending=True)
