"""`/quarantine/ID`: one rejected row beside the stored prices around it, and its release."""

from pathlib import Path
from typing import Any

from fastapi import APIRouter, Request, Response

from idxrisk.changes.kinds import Release
from idxrisk.dashboard.forms.writing import Text, submit
from idxrisk.dashboard.site import ThisSite
from riskreports import cells
from riskreports.tables import Column, Table
from riskreports.view import NotFoundError, View
from schemas.errors import InputError

router = APIRouter(include_in_schema=False)

NEIGHBOURS = Table(
    "neighbours",
    "Beside the prices in use",
    "(SELECT date, high, low, close, volume::DOUBLE AS volume, false AS is_rejected FROM prices "
    "WHERE ticker = $ticker ORDER BY abs(date - $day::DATE) LIMIT 6) UNION ALL "
    "SELECT date, high, low, close, volume, true FROM quarantine WHERE id = $id "
    "ORDER BY date, is_rejected",
    (
        Column("date", "Day", cells.DAY),
        Column(
            "is_rejected",
            "State",
            cells.badges({True: ("warn", "This row"), False: ("neutral", "In use")}, bool),
        ),
        *(Column(name, name.capitalize(), cells.PRICE) for name in ("close", "high", "low")),
        Column("volume", "Volume", cells.COUNT),
    ),
)


@router.get("/quarantine/{row_id}")
def rejected_row(request: Request, site: ThisSite, row_id: str) -> Response:
    from tasks.ingest.quarantine import releasable_rows

    with site.open() as view:
        row, obstacle = _row(view, row_id), ""
        try:
            releasable_rows(view.warehouse, [row_id])
        except InputError as error:
            obstacle = str(error).replace(row_id, "This row").replace("ingest", "load")
        sql = str(NEIGHBOURS.source)
        return site.render(
            request,
            "rejected_row",
            view,
            row=row,
            source=Path(row["source"]).name,
            obstacle=obstacle,
            table=NEIGHBOURS,
            neighbours=view.query(sql, ticker=row["ticker"], day=row["date"], id=row_id).fill_nan(
                None
            ),
        )


@router.post("/quarantine/{row_id}")
def release(request: Request, site: ThisSite, row_id: str, once: Text = "") -> Response:
    with site.snapshot.open() as warehouse:  # A released row stays there, so a reload finds it.
        row = warehouse.scalar(
            "SELECT concat_ws(' on ', ticker, date) FROM internal.rejections WHERE id = $id",
            id=row_id,
        )
    return submit(request, Release(row_id, row or row_id), once, "/data#quarantine")


def _row(view: View, row_id: str) -> dict[str, Any]:
    rows = view.query("FROM quarantine WHERE id = $id", id=row_id)
    if rows.is_empty():
        raise NotFoundError(
            "That row is not in quarantine. It may have been released or corrected."
        )
    return rows.row(0, named=True)
