"""Works out what a withdrawal would take out. It only reads."""

from dataclasses import dataclass
from pathlib import Path

import polars as pl

from marketfiles.series_names import series_of_cell
from schemas.errors import InputError
from tasks.ingest.from_paths import locate
from warehouse.connection import Warehouse, sql_file


@dataclass(frozen=True)
class Selection:
    """Files, folders and ingests. A `ticker` narrows them, and alone it means every source."""

    files: tuple[str, ...] = ()
    source_ids: tuple[int, ...] = ()
    ticker: str | None = None


@dataclass(frozen=True)
class WithdrawalPlan:
    sources: pl.DataFrame
    """A row for each source with rows to take out: see rows_by_source.sql."""
    ticker: str | None
    to_ingest_again: list[str]
    """Files from release 1, which kept no record of rows that were replaced or repeated."""


def over_given_rows(name: str) -> str:
    """The text of a statement that reads the rows which the sources gave."""
    return sql_file(__file__, "given_rows") + sql_file(__file__, name)


def plan_withdrawal(warehouse: Warehouse, selection: Selection) -> WithdrawalPlan:
    known = warehouse.frame("SELECT source_id, source FROM sources")
    if unknown := sorted(set(selection.source_ids) - set(known["source_id"])):
        raise InputError(
            f"no ingest has the id {unknown[0]}; "
            '`idxrisk sql "SELECT source_id, source FROM sources"` lists them'
        )
    ids = [*selection.source_ids, *(i for file in selection.files for i in _ingests(known, file))]
    ticker = selection.ticker and _series(warehouse, selection.ticker)
    chosen = known.filter(pl.col("source_id").is_in(ids) | (not ids)).select("source_id")
    sources = warehouse.frame(over_given_rows("rows_by_source"), chosen=chosen, ticker=ticker)
    if sources.is_empty():
        of_ticker = f" of {ticker}" if ticker else ""
        if not ids:
            raise InputError(f"the warehouse has no rows{of_ticker}")
        raise InputError(
            f"no rows{of_ticker} from there are stored: they were withdrawn already, "
            "or other files gave them"
        )
    lost = warehouse.frame(
        sql_file(__file__, "untraced_neighbours"), chosen=chosen, gone_rows=sources
    )
    return WithdrawalPlan(sources, ticker, lost["source"].to_list())


def _series(warehouse: Warehouse, name: str) -> str:
    """As it is stored, if it is; otherwise `bbca.jk` is BBCA and `^JKSE` is IHSG."""
    code = name.strip().upper()
    is_stored = warehouse.scalar(
        "SELECT 1 FROM internal.quotes WHERE ticker = $code LIMIT 1", code=code
    )
    return code if is_stored else series_of_cell(code) or code


def _ingests(known: pl.DataFrame, file: str) -> list[int]:
    """By its path. One that is not there any more, as after the inbox, is found by its name."""
    source, path = pl.col("source"), locate(Path(file))
    found = known.filter(
        source.is_in([file, str(path)]) | source.str.starts_with(f"{path}/".replace("//", "/"))
    )
    if found.is_empty():
        found = known.filter(source.str.ends_with(f"/{path.name}"))
        if found["source"].n_unique() > 1:
            newest = found.sort("source_id").tail(5).rows()
            raise InputError(
                f"{file} was not ingested from there, and several files had that name; pass "
                f"--source: {', '.join(f'{number} for {name}' for number, name in newest)}"
            )
    if found.is_empty():
        raise InputError(f"{file} has not been ingested; the table `sources` lists what has")
    return found["source_id"].to_list()
