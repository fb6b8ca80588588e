"""Keeps rejected rows, and lets a user overrule a rejection."""

from collections.abc import Sequence

import polars as pl

from schemas.errors import InputError
from schemas.quotes import DAY, VALUES, with_ids
from tasks.ingest.lists import apply_lists
from tasks.ingest.quotes import merge_quotes
from tasks.run import Run
from tasks.step import step
from warehouse.connection import Warehouse, sql_file

RELEASABLE_AT_THE_DOOR = (
    "weekend",
    "high_below_low",
    "close_outside_range",
    "conflicting_duplicate",
)
"""Under any other rule, a row has no usable close or date, or is stored already."""


def store_rejections(
    warehouse: Warehouse, rejected: pl.DataFrame, accepted: pl.DataFrame
) -> pl.DataFrame:
    """Gives each rejected row's `source_id` and `outcome`: one released before is unchanged."""
    rejected = with_ids(rejected.with_columns(screened=False))
    warehouse.execute(
        sql_file(__file__, "store_rejections"),
        rejected=rejected.sort("source_id").unique("id", keep="last", maintain_order=True),
        given=rejected.select("id", "source_id", "source_row"),
        accepted=accepted.select(*DAY, "source_id"),
    )
    released = warehouse.frame("SELECT id FROM internal.rejections WHERE state = 'released'")
    was_released = pl.col("id").is_in(released["id"].implode())
    return rejected.select(
        "source_id",
        outcome=pl.when(was_released).then(pl.lit("unchanged")).otherwise(pl.lit("quarantined")),
    )


@step("Release rows")
def release_rows(run: Run, ids: Sequence[str]) -> pl.DataFrame:
    """Take the rows at face value, now and whenever they are read again. Gives the rows."""
    rows = releasable_rows(run.warehouse, ids)
    # The range of a row that contradicts its own close cannot be used.
    has_range = ~pl.col("rule").is_in(["high_below_low", "close_outside_range"])
    quotes = rows.filter(~pl.col("screened")).with_columns(
        pl.when(has_range).then(pl.col("high", "low")), released=True
    )
    with run.warehouse.transaction():
        merge_quotes(
            run.warehouse, quotes.select(*DAY, *VALUES, "source_id", "source_row", "released")
        )
        run.warehouse.execute(sql_file(__file__, "release_rows"), freed=rows)
        if "list" in rows["kind"]:
            apply_lists(run.warehouse)
    return rows.sort("ticker", "date")


def releasable_rows(warehouse: Warehouse, ids: Sequence[str]) -> pl.DataFrame:
    """Those rows of the quarantine. Raises `InputError` if one of them cannot be released."""
    rows = warehouse.frame(
        "SELECT * FROM internal.rejections WHERE state = 'open' AND list_contains($ids, id)",
        ids=list(ids),
    )
    _refuse_unfit(rows, ids)
    return rows


def _refuse_unfit(rows: pl.DataFrame, ids: Sequence[str]) -> None:
    if unknown := sorted(set(ids) - set(rows["id"])):
        raise InputError(
            f"no quarantined row has the id {unknown[0]}; `idxrisk quarantine list` shows the ids"
        )
    is_usable = pl.all_horizontal(
        pl.col(VALUES).is_finite().fill_null(True),
        (pl.col(VALUES) >= 0).fill_null(True),
        (pl.col("close") > 0).fill_null(False),
    )
    is_fit = pl.col("screened") | (pl.col("rule").is_in(RELEASABLE_AT_THE_DOOR) & is_usable)
    for row in rows.filter(~is_fit).iter_rows(named=True):
        raise InputError(
            f"{row['id']} cannot be released as it is ({row['cause']}); "
            f"correct row {row['source_row']} of its file and ingest that again"
        )
    for ticker, _, day in rows.filter(pl.struct(DAY).is_duplicated()).select(DAY).iter_rows():
        raise InputError(f"two of the rows are for {ticker} on {day}; release only the right one")
