"""Tells a correction from a history on another split basis.

Two downloads, from before and after a split, differ by a constant factor. Written over each
other they would leave a step where one ends, so each is stored under a basis of its own.
"""

import polars as pl

SERIES = ("ticker", "kind", "basis")

# (days, log ratio): so many days in a row, all shifted alike by at least so much, are no accident.
SHIFTS = ((2, 0.25), (5, 0.002))


def assign_bases(
    incoming: pl.DataFrame, stored: pl.DataFrame, extents: pl.DataFrame
) -> pl.DataFrame:
    """The `basis` for each `source_id`, `ticker` and `kind` of the incoming rows.

    It is the stored one that the rows fit best, a new one where they overlap some and fit none,
    and the most recent one where they overlap none.
    """
    delivery = ("source_id", "ticker", "kind")
    latest = extents.group_by("ticker", "kind").agg(
        recent=pl.col("basis").sort_by("last", "basis").last(), highest=pl.max("basis")
    )
    # The exchange's rows carry their own reference price, so they need no common basis.
    fits = (
        _compare(incoming.filter(pl.col("kind") != "exchange"), stored, extents)
        .group_by(delivery)
        .agg(fitting=pl.col("basis").sort_by("distance", "basis").filter(_fits()).first())
        .with_columns(overlaps=True)
    )
    new = pl.col("highest") + pl.col("source_id").rank("dense").over("ticker", "kind")
    basis = pl.when("overlaps").then(pl.coalesce("fitting", new)).otherwise("recent")
    return (
        incoming.select(delivery)
        .unique()
        .join(latest, ("ticker", "kind"), "left")
        .join(fits, delivery, "left")
        .select(*delivery, basis=basis.fill_null(0).cast(pl.Int32))
    )


def _fits() -> pl.Expr:
    return ~pl.col("leaves_step").sort_by("distance", "basis")


def _compare(incoming: pl.DataFrame, stored: pl.DataFrame, extents: pl.DataFrame) -> pl.DataFrame:
    """For each file and stored series that overlap: would writing over it leave a step?"""
    shift = pl.col("shift")
    positions = (
        stored.filter(pl.col("kind") != "exchange")
        .select(*SERIES, "date", stored_close="close")
        .sort("date")
        .with_columns(position=pl.int_range(pl.len()).over(SERIES))
    )
    overlaps = (
        incoming.join(positions, ("ticker", "kind", "date"))
        .with_columns(shift=(pl.col("close") / pl.col("stored_close")).log())
        .with_columns(pl.when(shift.is_finite()).then(shift).otherwise(0.0))
        .sort("date")
        .group_by("source_id", *SERIES)
        .agg(
            distance=shift.abs().mean(),
            start=pl.min("date"),
            end=pl.max("date"),
            has_holes=pl.max("position") - pl.min("position") >= pl.len(),
            starts_shifted=_is_shifted(shift),
            ends_shifted=_is_shifted(shift.reverse()),
        )
    )
    has_holes = pl.col("has_holes")
    return overlaps.join(extents, SERIES).with_columns(
        leaves_step=(pl.col("starts_shifted") & (has_holes | (pl.col("first") < pl.col("start"))))
        | (pl.col("ends_shifted") & (has_holes | (pl.col("last") > pl.col("end"))))
    )


def _is_shifted(shift: pl.Expr) -> pl.Expr:
    def over(days: int, least: float) -> pl.Expr:
        edge = shift.head(days)
        smallest = edge.abs().min()
        return (pl.len() >= days) & (smallest > least) & (edge.max() - edge.min() < smallest / 5)

    return pl.any_horizontal(over(days, least) for days, least in SHIFTS)
