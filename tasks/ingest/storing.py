"""Validates readings and stores them, with an account of every row in `sources`."""

from hashlib import file_digest
from pathlib import Path

import polars as pl

from marketfiles.reading import Readings
from tasks.bonds.given_rows import doubts_about, keep_bonds
from tasks.ingest.lists import apply_lists, keep_lists
from tasks.ingest.quarantine import store_rejections
from tasks.ingest.quotes import merge_quotes
from tasks.ingest.report import OUTCOMES, IngestReport
from tasks.run import Run
from warehouse.connection import Warehouse

MERGE_ROWS = 500_000
MOST_NAMED = 10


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
        origin = sources.select("source_id")[rows["file"]]
        return rows.drop("file").rename({"row": "source_row"}).hstack(origin)

    # A list's rejected row is corrected by another list, and not by the day's price.
    kinds = pl.Series("kind", ["list" if file.is_list else file.kind for file in readings.files])
    accepted, rejected = (
        traced(rows).hstack([kinds[rows["file"]]]) for rows in (verdict.accepted, verdict.rejected)
    )
    accepted = accepted.with_columns(released=False)
    events = traced(readings.events()).with_columns(released=False)
    bonds = traced(readings.bonds())
    listed = pl.concat(
        rows.select("ticker", pl.lit("list").alias("kind"), "date", "source_id")
        for rows in (events, bonds)
    )
    strangers = _strangers(warehouse, pl.concat([accepted["ticker"], events["ticker"]]).unique())
    with warehouse.transaction():
        of_lists = keep_lists(
            warehouse,
            listings=traced(readings.listings()),
            events=events,
            facts=traced(readings.facts()),
        )
        outcomes = [
            of_lists,
            keep_bonds(warehouse, bonds),
            *(merge_quotes(warehouse, part) for part in _by_stocks(accepted)),
            store_rejections(warehouse, rejected, accepted.select(listed.columns).vstack(listed)),
            traced(verdict.placeholders).select("source_id", outcome=pl.lit("placeholders")),
        ]
        sources = _with_counts(sources, pl.concat(outcomes))
        warehouse.execute(
            "INSERT INTO sources BY NAME "
            "SELECT *, now() AS ingested_at, $run_id AS run_id FROM new",
            new=sources,
            run_id=run.id,
        )
        if of_lists.height:
            apply_lists(warehouse)
    _note_unlisted(run, strangers)
    _note_remarks(run, readings)
    for doubt in doubts_about(warehouse, bonds):
        run.note(doubt)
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


def _strangers(warehouse: Warehouse, tickers: pl.Series) -> pl.DataFrame:
    """Those of which the warehouse has no price and no event yet."""
    return warehouse.frame(
        "FROM named EXCEPT SELECT ticker FROM internal.quotes "
        "EXCEPT SELECT ticker FROM internal.events",
        named=tickers.to_frame(),
    )


def _note_unlisted(run: Run, strangers: pl.DataFrame) -> None:
    unlisted = run.warehouse.frame(
        "SELECT ticker FROM strangers WHERE EXISTS (FROM listings) "
        "EXCEPT SELECT ticker FROM listings EXCEPT SELECT unnest($factors) "
        "EXCEPT SELECT ticker FROM internal.events WHERE kind IN ('rename', 'delisting') "
        "ORDER BY ALL",
        strangers=strangers,
        factors=list(run.settings.factors.series),
    )["ticker"]
    if len(unlisted):
        more = f" and {len(unlisted) - MOST_NAMED:,} more" if len(unlisted) > MOST_NAMED else ""
        run.note(
            f"Not in the listings: {', '.join(unlisted[:MOST_NAMED])}{more}. "
            "If a code is wrong, `idxrisk withdraw --ticker` takes it out."
        )
