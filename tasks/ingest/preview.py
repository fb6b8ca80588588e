"""What an ingest would make of each row, without a warehouse."""

import polars as pl

from marketfiles.reading import FACT_NAMES, Readings
from schemas.quotes import BASICS, DETAILS
from schemas.settings import Settings
from tasks.ingest.validation import validate
from tasks.returns.screening import held_rows


def preview_rows(readings: Readings, settings: Settings) -> pl.DataFrame:
    """Every row with its `status` (accepted, rejected or placeholder), by ticker and date.

    A factor's value is under `close`. Jumps are judged within each file, as if it were alone.
    """
    verdict = validate(readings, settings)
    held = held_rows(verdict.accepted, settings)
    accepted = verdict.accepted.join(held, on=["file", "ticker", "date"], how="anti")
    parts = [
        accepted.with_columns(status=pl.lit("accepted")),
        verdict.rejected.with_columns(status=pl.lit("rejected")),
        held.with_columns(status=pl.lit("rejected")),
        verdict.placeholders.with_columns(status=pl.lit("placeholder")),
        *(rows.with_columns(status=pl.lit("accepted")) for rows in _of_lists(readings)),
    ]
    first = ["ticker", "date", *BASICS]
    last = ["status", "rule", "cause", "text", "row", "file"]
    paths = pl.Series([str(reading.path) for reading in readings.files], dtype=pl.String)
    rows = pl.concat(parts, how="diagonal_relaxed")
    return (
        rows.drop(name for name in DETAILS if not rows[name].count())
        .sort("ticker", "date", "file", "row", nulls_last=True)
        .select(*first, pl.exclude(*first, *last), *last)
        .with_columns(file=pl.lit(paths).gather(pl.col("file")))
    )


def _of_lists(readings: Readings) -> list[pl.DataFrame]:
    """One row for each row of a list, however many facts or events it gives."""
    key = ("file", "row", "ticker")
    events = readings.events().rename({"dividend_idr": "dividend", "share_ratio": "split"})
    facts = readings.facts().select(
        *key,
        "last_date",
        *(pl.when(fact=name).then("value").alias(name) for name in FACT_NAMES),
        date="first_date",
    )
    parts = [rows for rows in (facts, readings.listings(), events, readings.bonds()) if rows.height]
    if not parts:
        return []
    rows = pl.concat(parts, how="diagonal").group_by(key).agg(pl.all().drop_nulls().first())
    return [rows]
