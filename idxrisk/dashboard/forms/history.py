"""`/changes`: who changed what, and when."""

from typing import Annotated

import polars as pl
from fastapi import APIRouter, Query, Request, Response

from idxrisk.access.users import read_users
from idxrisk.dashboard.pages.runs import STATE
from idxrisk.dashboard.site import Site, ThisSite
from riskreports import cells
from riskreports.tables import Column, Table
from warehouse.reader import has_snapshot

MOST_SHOWN = 100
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
    "There is no such change.",
)


@router.get("/changes")
def history(
    request: Request, site: ThisSite, q: str = "", start: Annotated[int, Query(ge=0)] = 0
) -> Response:
    text = pl.concat_str("made_by", "description", separator=" ").str.to_lowercase()
    rows = _changes(site).filter(
        True, *(text.str.contains(word, literal=True) for word in q.lower().split())
    )
    return site.render(
        request,
        "history",
        None,
        table=CHANGES,
        rows=rows.slice(start, MOST_SHOWN),
        total=rows.height,
        start=start,
        most=MOST_SHOWN,
        unfinished=site.orders.unfinished(),
    )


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
