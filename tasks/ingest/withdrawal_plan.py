"""Works out what a withdrawal would take out. It only reads."""

from dataclasses import dataclass
from pathlib import Path

import polars as pl

from marketfiles.series_names import series_of_cell
from schemas.errors import InputError
from tasks.ingest.from_paths import locate
from tasks.ingest.given_rows import over_given_rows
from warehouse.connection import Warehouse, sql_file


@dataclass(frozen=True)
class Selection:
    """Files, folders and ingests. A `ticker` narrows them, and alone it means every source."""

    files: tuple[str, ...] = ()
    source_ids: tuple[int, ...] = ()
    ticker: str | None = None


@dataclass(frozen=True)
class WithdrawalPlan:
    removed: pl.DataFrame
    """A row for each source with rows to take out, with the `names` of its stocks or portfolios."""
    ticker: str | None
    to_ingest_again: list[str]
    """Files from release 1, which kept no record of rows that were replaced or repeated."""
    other_ingests: list[int]
    """The ingests of the same files that are not withdrawn, and so keep their rows."""


def plan_withdrawal(warehouse: Warehouse, selection: Selection) -> WithdrawalPlan:
    known = warehouse.frame("SELECT source_id, source, kind FROM sources")
    if unknown := sorted(set(selection.source_ids) - set(known["source_id"])):
        raise InputError(
            f"no ingest has the id {unknown[0]}; "
            '`idxrisk sql "SELECT source_id, source FROM sources"` lists them'
        )
    ticker = _series(warehouse, selection.ticker) if selection.ticker else None
    ids = [*selection.source_ids]
    for file in selection.files:
        ids += _by_path(known, file) or _by_name(known, file)
    is_everywhere = not (selection.files or selection.source_ids)
    chosen = known.filter(pl.col("source_id").is_in(ids) | is_everywhere)
    sources = _rows_of(warehouse, chosen, ticker)
    if sources.is_empty():
        of_ticker = f" of {ticker}" if ticker else ""
        raise InputError(
            f"the warehouse has no rows{of_ticker}"
            if is_everywhere
            else f"no rows{of_ticker} from there are stored; they may have been withdrawn already"
        )
    lost = warehouse.frame(
        sql_file(__file__, "untraced_neighbours"),
        chosen=chosen.select("source_id"),
        gone_rows=sources,
    )
    same_files = known.join(sources, "source", "semi").join(chosen, "source_id", "anti")
    others = _rows_of(warehouse, same_files, ticker)["source_id"]
    return WithdrawalPlan(sources, ticker, lost["source"].to_list(), others.to_list())


def _rows_of(warehouse: Warehouse, sources: pl.DataFrame, ticker: str | None) -> pl.DataFrame:
    chosen = sources.select("source_id")
    return warehouse.frame(over_given_rows("rows_by_source"), chosen=chosen, ticker=ticker)


def _series(warehouse: Warehouse, name: str) -> str:
    """As it is stored, if it is; otherwise `bbca.jk` is BBCA and `^JKSE` is IHSG."""
    code = name.strip().upper()
    is_stored = warehouse.scalar(
        "SELECT 1 FROM internal.quotes WHERE ticker = $code LIMIT 1", code=code
    )
    return code if is_stored else series_of_cell(code) or code


def _by_path(known: pl.DataFrame, file: str) -> list[int]:
    source, path = pl.col("source"), locate(Path(file).expanduser())
    is_meant = source.is_in([file, str(path)]) | source.str.starts_with(f"{path}/")
    # A book's path is stored as it was typed.
    books = known.filter(kind="book")["source"].unique()
    is_meant |= source.is_in(
        [it for it in books if Path(it).resolve().is_relative_to(path.resolve())]
    )
    return known.filter(is_meant)["source_id"].to_list()


def _by_name(known: pl.DataFrame, file: str) -> list[int]:
    """For a file that has moved since, as those in the inbox do."""
    found = known.filter(pl.col("source").str.ends_with(f"/{Path(file).name}"))
    if found.is_empty():
        raise InputError(f"{file} has not been ingested; the table `sources` lists what has")
    if found["source"].n_unique() > 1:
        newest = found.sort("source_id").tail(5).select("source_id", "source").rows()
        raise InputError(
            f"{file} was not ingested from there, and several files had that name; pass "
            f"--source: {', '.join(f'{number} for {name}' for number, name in newest)}"
        )
    return found["source_id"].to_list()
