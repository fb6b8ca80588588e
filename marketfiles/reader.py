"""Files and folders in, readings out."""

import os
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import polars as pl

from marketfiles.bonds import is_bond_heading
from marketfiles.columns import is_heading
from marketfiles.containers import open_tables
from marketfiles.identity import ticker_option
from marketfiles.kinds import read_as_its_kind
from marketfiles.reading import DoubtError, Reading, Readings, ReadOptions, RefusalError, Unreadable
from marketfiles.reshaping import side_by_side, with_months_down, with_one_date_column
from marketfiles.series_names import series_in_name
from marketfiles.table import NoTableError, Table
from schemas.errors import InputError

SUFFIXES = frozenset(
    [
        ".csv",
        ".tsv",
        ".txt",
        ".tab",
        ".prn",
        ".dat",
        ".xlsx",
        ".xlsm",
        ".xls",
        ".ods",
        ".json",
        ".jsonl",
        ".ndjson",
        ".parquet",
        ".pq",
    ]
)
_NO_OPTIONS = ReadOptions()
_THREADS = 4


def read_file(path: Path, options: ReadOptions = _NO_OPTIONS) -> Reading:
    """Raises InputError, naming the file, the cause and the cure, rather than guess."""
    try:
        tables, passed_over = open_tables(path, _is_any_heading, options.sheet)
        if len(tables) == 1:
            reading = _read_table(path, tables[0], options)
        else:
            reading = _read_parts(path, {f'sheet "{t.sheet}"': t for t in tables}, options)
    except NoTableError as refusal:
        raise InputError(f"{refusal.named(path)}, such as date,close") from None
    except RefusalError as refusal:
        raise InputError(refusal.named(path)) from refusal
    if passed_over:
        note = f"Sheets not read, being hidden or without a known header: {', '.join(passed_over)}."
        return replace(reading, notes=(*reading.notes, note))
    return reading


def read_files(paths: Iterable[Path], options: ReadOptions = _NO_OPTIONS) -> Readings:
    """Files, and folders with all below them. One that is unreadable does not stop the rest."""
    files: dict[Path, None] = {}
    skipped: list[Path] = []
    unreadable: list[Unreadable] = []
    for path in map(Path, paths):
        data = list_files(path)
        files |= dict.fromkeys(data)
        skipped += sorted(set(_files_below(path)) - set(data))
        if not data:
            unreadable.append(Unreadable(path, f"{path}: holds no CSV, xlsx, JSON or Parquet file"))

    def attempt(path: Path) -> Reading | Unreadable:
        try:
            if len(files) > 1:
                _refuse_renaming(path, options)
            return read_file(path, options)
        except RefusalError as refusal:
            return Unreadable(path, refusal.named(path))
        except InputError as error:
            return Unreadable(path, str(error), isinstance(error.__cause__, DoubtError))
        except (Exception, pl.exceptions.PanicException) as error:
            # A parser's failure on one strange file must not cost the evening's other files.
            return Unreadable(path, f"{path}: could not be read ({type(error).__name__}: {error})")

    with ThreadPoolExecutor(min(_THREADS, os.cpu_count() or 1)) as pool:
        results = list(pool.map(attempt, files))
    return Readings(
        files=tuple(each for each in results if isinstance(each, Reading)),
        unreadable=(*unreadable, *(each for each in results if isinstance(each, Unreadable))),
        skipped=tuple(skipped),
    )


def list_files(path: Path) -> list[Path]:
    """A folder's data files, going by their suffixes; or the path itself if it is no folder."""
    if not path.is_dir():
        return [path]
    return [file for file in _files_below(path) if file.suffix.lower() in SUFFIXES]


def _is_any_heading(cell: str) -> bool:
    return is_heading(cell) or is_bond_heading(cell)


def _files_below(folder: Path) -> list[Path]:
    """Without hidden files, Excel's lock files and the folder that macOS adds to archives."""
    return sorted(
        path
        for path in folder.rglob("*")
        if not path.is_dir()
        and not any(p.startswith((".", "~$", "__MACOSX")) for p in path.relative_to(folder).parts)
    )


def _refuse_renaming(path: Path, options: ReadOptions) -> None:
    """--ticker with a folder of stocks would store them all as one."""
    wanted = ticker_option(options)
    if wanted and (named := series_in_name(path.stem, options.factors)) and wanted not in named:
        raise RefusalError(f"is named {min(named)}, not {wanted}; give it alone, or no --ticker")


def _read_table(path: Path, table: Table, options: ReadOptions) -> Reading:
    if not table.height:
        raise RefusalError("has a header and no rows")
    table = with_months_down(path, with_one_date_column(table), options)
    if blocks := side_by_side(table, options):
        return _read_parts(path, blocks, options)
    reading = read_as_its_kind(path, table, options)
    recognised = (
        ("File", table.container + (f', sheet "{table.sheet}"' if table.sheet else "")),
        ("Title", " / ".join(table.titles)),
        *reading.recognised,
        ("Footer", " / ".join(table.footers)),
    )
    return replace(reading, recognised=tuple(pair for pair in recognised if pair[1]))


def _read_parts(path: Path, tables: Mapping[str, Table], options: ReadOptions) -> Reading:
    """Sheets, or tables side by side. One that cannot be read is named, and the rest stand."""
    sheets: dict[str, Reading] = {}
    refusals: dict[str, RefusalError] = {}
    for name, table in tables.items():
        try:
            sheets[name] = _read_table(path, table, options)
        except RefusalError as refusal:
            refusals[name] = refusal
    if not sheets:
        name, first = next(iter(refusals.items()))
        kind = DoubtError if isinstance(first, DoubtError) else RefusalError
        raise kind(RefusalError.named(first, name))
    readings = list(sheets.values())
    days = pl.concat(
        frame.select(series=pl.nth(0), date="date").unique()
        for each in readings
        for frame in (each.prices, each.factors)
    )
    kinds = {each.kind for each in readings if each.prices.height} or {readings[0].kind}
    if days.is_duplicated().any() or len(kinds) > 1:
        names = ", ".join(str(tables[name].sheet) for name in sheets)
        raise RefusalError(f"its sheets ({names}) overlap or are of different kinds; pass --sheet")
    return Reading(
        path=path,
        layout=" and ".join(dict.fromkeys(each.layout for each in readings)),
        kind=kinds.pop(),
        prices=pl.concat(each.prices for each in readings),
        factors=pl.concat(each.factors for each in readings),
        listings=pl.concat(each.listings for each in readings),
        events=pl.concat(each.events for each in readings),
        facts=pl.concat(each.facts for each in readings),
        bonds=pl.concat(each.bonds for each in readings),
        unparsed=pl.concat(
            each.unparsed.with_columns(cause=pl.lit(f"{name}: ") + pl.col("cause"))
            for name, each in sheets.items()
        ),
        placeholders=sum(each.placeholders for each in readings),
        recognised=tuple(dict.fromkeys(pair for each in readings for pair in each.recognised)),
        notes=(
            *dict.fromkeys(note for each in readings for note in each.notes),
            *(f"Not read: {RefusalError.named(each, name)}." for name, each in refusals.items()),
        ),
        is_evident=all(each.is_evident for each in readings),
    )
