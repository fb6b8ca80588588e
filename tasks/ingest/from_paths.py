"""Ingests files and folders."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from marketfiles import list_files, read_files
from marketfiles.reading import ReadOptions, Unreadable
from tasks.ingest.mergers_as_renames import find_mergers_as_renames
from tasks.ingest.mix_ups import find_mix_ups
from tasks.ingest.report import IngestReport
from tasks.ingest.storing import store_readings
from tasks.run import Run
from tasks.step import step

BATCH_BYTES = 200_000_000
"""Files are read in batches of about this size, so that memory does not grow with their number."""


@step("Ingest files")
def ingest_files(
    run: Run,
    paths: Sequence[str | Path],
    options: ReadOptions | None = None,
    confirmed: bool = False,
) -> IngestReport:
    """A file that cannot be read is named in the report, and does not stop the others.

    Nor is one stored that seems to be of another kind or stock, unless that is `confirmed`.
    """
    located = [locate(Path(path)) for path in paths]
    report, unreadable = load_files(run, located, options or ReadOptions(), confirmed)
    return replace(
        report,
        unreadable=tuple(file.message for file in unreadable),
        in_doubt=tuple(file for file in unreadable if file.needs_consent),
    )


def load_files(
    run: Run, paths: Sequence[Path], options: ReadOptions, confirmed: bool = False
) -> tuple[IngestReport, list[Unreadable]]:
    options = replace(
        options, factors=frozenset(run.settings.factors.definitions), confirmed=confirmed
    )
    report = IngestReport()
    unreadable: list[Unreadable] = []
    for batch in _batches(paths):
        readings = read_files(batch, options)
        mix_ups = [] if confirmed else find_mix_ups(run.warehouse, readings)
        mix_ups += find_mergers_as_renames(run.warehouse, readings)
        held = {file.path for file in mix_ups}
        files = tuple(file for file in readings.files if file.path not in held)
        report += store_readings(run, replace(readings, files=files))
        unreadable += [*readings.unreadable, *mix_ups]
        if readings.skipped:
            names = ", ".join(path.name for path in readings.skipped[:3])
            more = ", ..." if len(readings.skipped) > 3 else ""
            run.note(f"Passed over, as not data by their suffix: {names}{more}.")
    if report.sources:
        count = "1 file" if report.sources == 1 else f"{report.sources:,} files"
        run.note(f"Read {count}: {report.describe()}.")
    return report, unreadable


def locate(path: Path) -> Path:
    """A link to a file keeps its own name, which may be all that tells the ticker."""
    return path.resolve() if path.is_dir() else path.parent.resolve() / path.name


def _size_as_text(file: Path) -> int:
    packing = 8 if file.suffix.lower() in (".parquet", ".pq", ".xlsx") else 1
    return packing * file.stat().st_size if file.is_file() else 0


def _batches(paths: Sequence[Path]) -> Iterator[Sequence[Path]]:
    sizes = {file: _size_as_text(file) for path in paths for file in list_files(path) or [path]}
    if sum(sizes.values()) <= BATCH_BYTES:
        yield paths
        return
    batch: list[Path] = []
    total = 0
    for file, size in sorted(sizes.items()):
        if batch and total + size > BATCH_BYTES:
            yield batch
            batch, total = [], 0
        batch.append(file)
        total += size
    yield batch
