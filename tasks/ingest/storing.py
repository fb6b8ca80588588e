"""Validates readings and stores them, with an account of every row in `sources`."""

from hashlib import file_digest
from pathlib import Path

import polars as pl

from marketfiles.reading import Readings
from tasks.ingest.quarantine import store_rejections
from tasks.ingest.quotes import merge_quotes
from tasks.ingest.report import OUTCOMES, IngestReport
from tasks.run import Run
from warehouse.connection import Warehouse, sql_file

MERGE_ROWS = 500_000
LISTED = ("name", "listed", "board", "sector", "lq45")


def store_readings(run: Run, readings: Readings) -> IngestReport:
    """Store all of the readings or, after a failure, none of them."""
    if not readings.files:
        return IngestReport()
    # pandera is slow to import, and most runs find the inbox empty.
    from tasks.ingest.validation import validate

    warehouse = run.warehouse
    verdict = validate(readings, run.settings)
    sources = _number_sources(warehouse, readings, verdict.accepted)

    def traced(rows: pl.DataFrame) -> pl.DataFrame:
        origin = sources.select("source_id", "kind")[rows["file"]]
        return rows.drop("file").rename({"row": "source_row"}).hstack(origin)

    accepted = traced(verdict.accepted).with_columns(released=False)
    with warehouse.transaction():
        outcomes = [
            *(merge_quotes(warehouse, part) for part in _by_stocks(accepted)),
            store_rejections(warehouse, traced(verdict.rejected), accepted),
            _merge_listings(warehouse, traced(readings.listings()), sources),
            traced(verdict.placeholders).select("source_id", outcome=pl.lit("placeholders")),
        ]
        sources = _with_counts(sources, pl.concat(outcomes))
        warehouse.execute(
            "INSERT INTO sources BY NAME "
            "SELECT *, now() AS ingested_at, $run_id AS run_id FROM new",
            new=sources,
            run_id=run.id,
        )
    _note_remarks(run, readings)
    _note_idle_files(run, sources, accepted)
    counts = sources.select(OUTCOMES).sum().row(0, named=True)
    for name, number in counts.items():
        run.count(f"rows_{name}", number)
    return IngestReport(sources.height, **counts)


def _number_sources(
    warehouse: Warehouse, readings: Readings, accepted: pl.DataFrame
) -> pl.DataFrame:
    """One row a reading. The file that reaches furthest gets the highest id, and so prevails."""
    last_id = warehouse.scalar("SELECT coalesce(max(source_id), 0) FROM sources")
    files = pl.DataFrame(
        [
            (str(file.path), file.kind, file.layout, _sha256(file.path), file.placeholders)
            for file in readings.files
        ],
        schema=dict.fromkeys(("source", "kind", "layout", "sha256"), pl.String)
        | {"blank": pl.Int64},
        orient="row",
    )
    return (
        files.with_columns(file=pl.int_range(pl.len()))
        .join(accepted.group_by("file").agg(pl.max("date")), "file", "left")
        .sort("date", "source")
        .with_columns(source_id=(last_id + 1 + pl.int_range(pl.len())).cast(pl.Int32))
        .sort("file")
        .drop("file", "date")
    )


def _sha256(path: Path) -> str | None:
    if not path.is_absolute() or not path.is_file():
        return None
    with path.open("rb") as file:
        return file_digest(file, "sha256").hexdigest()


def _by_stocks(rows: pl.DataFrame) -> list[pl.DataFrame]:
    """Parts of about `MERGE_ROWS`, each with all the rows of its stocks."""
    parts = 1 + rows.height // MERGE_ROWS
    if parts == 1:
        return [rows]
    return rows.with_columns(part=pl.col("ticker").hash() % parts).partition_by(
        "part", include_key=False
    )


def _merge_listings(
    warehouse: Warehouse, listings: pl.DataFrame, sources: pl.DataFrame
) -> pl.DataFrame:
    """A file that lacks a column, as the daily summary lacks sectors, keeps what is stored."""
    stored = warehouse.frame("SELECT * FROM listings") if listings.height else listings
    is_incoming = pl.col("is_incoming")
    versions = (
        pl.concat(
            [stored.with_columns(is_incoming=False), listings.with_columns(is_incoming=True)],
            how="diagonal_relaxed",
        )
        .sort("ticker", "is_incoming", "source_id", "source_row")
        .with_columns(pl.col(LISTED).forward_fill().over("ticker"))
        .with_columns(
            outcome=pl.when(pl.col("ticker").is_first_distinct())
            .then(pl.lit("added"))
            .when(pl.all_horizontal(pl.col(LISTED).eq_missing(pl.col(LISTED).shift())))
            .then(pl.lit("unchanged"))
            .otherwise(pl.lit("changed"))
        )
        .filter(is_incoming)
    )
    news = versions.filter(pl.col("outcome") != "unchanged").unique("ticker", keep="last")
    if news.height:
        news = news.select("ticker", *LISTED, "source_row", "source_id")
        warehouse.execute(
            sql_file(__file__, "store_listings"),
            news=news.join(sources.select("source_id", "source"), "source_id").sort("ticker"),
        )
    return versions.select("source_id", "outcome")


def _with_counts(sources: pl.DataFrame, outcomes: pl.DataFrame) -> pl.DataFrame:
    counts = outcomes.group_by("source_id").agg(
        (pl.col("outcome") == name).sum().alias(name) for name in OUTCOMES
    )
    return (
        sources.join(counts, "source_id", "left")
        .with_columns(pl.col(OUTCOMES).fill_null(0))
        .with_columns(pl.col("placeholders") + pl.col("blank"))
        .drop("blank")
        .sort("source_id")
    )


def _note_remarks(run: Run, readings: Readings) -> None:
    names: dict[str, list[str]] = {}
    for file in readings.files:
        for note in file.notes:
            names.setdefault(note, []).append(file.path.name)
    for note, (first, *others) in names.items():
        run.note(f"{first} and {len(others):,} more: {note}" if others else f"{first}: {note}")


def _note_idle_files(run: Run, sources: pl.DataFrame, accepted: pl.DataFrame) -> None:
    """Some sites fill a column that they have no figures for with zeros."""
    idle = (
        accepted.group_by("source_id")
        .agg(is_idle=pl.col("volume").eq_missing(0).all() & (pl.col("close").n_unique() > 5))
        .filter("is_idle")
    )
    for source in sources.join(idle, "source_id", "semi")["source"]:
        run.note(
            f"{source}: every volume is 0, so no day counts as traded and there are no returns. "
            "If the volumes are only unknown, remove that column and ingest the file again."
        )
