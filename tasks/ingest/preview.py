"""What an ingest would make of each row, without a warehouse."""

import polars as pl

from marketfiles.reading import Readings
from schemas.quotes import VALUES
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
    listings = readings.listings()
    parts = [
        accepted.with_columns(status=pl.lit("accepted")),
        verdict.rejected.with_columns(status=pl.lit("rejected")),
        held.with_columns(status=pl.lit("rejected")),
        verdict.placeholders.with_columns(status=pl.lit("placeholder")),
        *([listings.with_columns(status=pl.lit("accepted"))] if listings.height else []),
    ]
    first = ["ticker", "date", *VALUES]
    last = ["status", "rule", "cause", "text", "row", "file"]
    paths = pl.Series([str(reading.path) for reading in readings.files], dtype=pl.String)
    return (
        pl.concat(parts, how="diagonal_relaxed")
        .sort("ticker", "date", "file", "row", nulls_last=True)
        .select(*first, pl.exclude(*first, *last), *last)
        .with_columns(file=pl.lit(paths).gather(pl.col("file")))
    )
