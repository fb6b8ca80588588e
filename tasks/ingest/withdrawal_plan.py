"""Works out what a withdrawal would take out. It only reads."""

from dataclasses import dataclass
from pathlib import Path

import polars as pl

from marketfiles.series_names import series_of_cell
from schemas.errors import InputError
from tasks.ingest.from_paths import locate
from tasks.portfolios.withdrawal import books_from
from warehouse.connection import Warehouse, sql_file

_NO_BOOKS = pl.DataFrame(schema={"source": pl.String})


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
    books: pl.DataFrame
    """A row for each file of holdings or trades, from `books_from`."""
    ticker: str | None
    to_ingest_again: list[str]
    """Files from release 1, which kept no record of rows that were replaced or repeated."""
    other_ingests: list[int]
    """The ingests of the same files that are not withdrawn, and so keep their rows."""

    @property
    def removed(self) -> pl.DataFrame:
        """Both kinds of file, with the `names` of their stocks or portfolios."""
        sources = self.sources.rename({"tickers": "names"})
        return pl.concat([sources, self.books], how="diagonal")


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
    ticker = _series(warehouse, selection.ticker) if selection.ticker else None
    ids, books = [*selection.source_ids], [_NO_BOOKS]
    for file in selection.files:
        found = _by_path(known, file)
        if not ticker:
            books.append(books_from(warehouse, file))
        ids += found if found or books[-1].height else _by_name(known, file)
    is_everywhere = not (selection.files or selection.source_ids)
    chosen = known.filter(pl.col("source_id").is_in(ids) | is_everywhere)
    sources = _rows_of(warehouse, chosen, ticker)
    held = pl.concat(books, how="diagonal").unique("source", maintain_order=True)
    if sources.is_empty() and held.is_empty():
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
    return WithdrawalPlan(sources, held, ticker, lost["source"].to_list(), others.to_list())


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
    return known.filter(is_meant)["source_id"].to_list()


def _by_name(known: pl.DataFrame, file: str) -> list[int]:
    """For a file that has moved since, as those in the inbox do."""
    found = known.filter(pl.col("source").str.ends_with(f"/{Path(file).name}"))
    if found.is_empty():
        raise InputError(f"{file} has not been ingested; the table `sources` lists what has")
    if found["source"].n_unique() > 1:
        newest = found.sort("source_id").tail(5).rows()
        raise InputError(
            f"{file} was not ingested from there, and several files had that name; pass "
            f"--source: {', '.join(f'{number} for {name}' for number, name in newest)}"
        )
    return found["source_id"].to_list()
