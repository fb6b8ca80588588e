"""The one way to keep an input that can be withdrawn.

Every row that a file or download gave is kept under its `source_id`, and what is in force follows
from the rows that are kept. A withdrawal takes out a source's rows and works that out again. A new
kind of input is one line in `KINDS`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import polars as pl

from schemas.quotes import VALUES
from tasks.ingest.lists import apply_lists
from tasks.ingest.quotes import merge_quotes
from tasks.portfolios.withdrawal import withdraw_books
from tasks.run import Run
from warehouse.connection import sql_file

STOCKS_AT_ONCE = 250


@dataclass(frozen=True)
class Withdrawn:
    """The rows to take out: those of each `source_id` in `chosen`, of one ticker or of all."""

    chosen: pl.DataFrame
    ticker: str | None


@dataclass(frozen=True)
class Kind:
    """One kind of input.

    `rows` is a query for the `ticker`, `kind`, `date`, `source_id` and `source_row` of all that is
    kept. A row of a kind that `corrects` makes up for a rejected row of the same stock and day.
    """

    rows: str
    take_out: Callable[[Run, Withdrawn], None]
    corrects: bool = False


def over_given_rows(name: str) -> str:
    """Return a statement of this folder that reads `given`, or the `accepted` part of it."""
    accepted, given = (
        " UNION ALL ".join(kind.rows for kind in KINDS if kind.corrects or is_all)
        for is_all in (False, True)
    )
    columns = "(ticker, kind, date, source_id, source_row) AS NOT MATERIALIZED"
    start = f"WITH accepted {columns} ({accepted}), given {columns} ({given})"
    return f"{start}\n{sql_file(__file__, name)}"


def _list(table: str, day: str, corrects: bool = False) -> Kind:
    rows = f"SELECT ticker, 'list', {day}, source_id, source_row FROM {table}"
    return Kind(rows, partial(_delete, table), corrects)


def _delete(table: str, run: Run, gone: Withdrawn) -> None:
    run.warehouse.execute(
        f"DELETE FROM {table} WHERE source_id IN (FROM chosen) "
        "AND ($ticker::VARCHAR IS NULL OR ticker = $ticker)",
        **vars(gone),
    )


def _take_out_rejections(run: Run, gone: Withdrawn) -> None:
    """This comes first, because it must see the withdrawn rows that had corrected others."""
    warehouse = run.warehouse
    rejected = warehouse.frame(over_given_rows("touched_rejections"), **vars(gone))
    warehouse.execute(sql_file(__file__, "drop_rejections"), **vars(gone), rejected=rejected)
    warehouse.execute(over_given_rows("rejudge_rejections"), chosen=gone.chosen, rejected=rejected)


def _take_out_quotes(run: Run, gone: Withdrawn) -> None:
    """Put each stock back as it was before its first withdrawn source, and merge the later ones."""
    warehouse, chosen = run.warehouse, gone.chosen
    stocks = warehouse.frame(
        f"SELECT ticker, min(source_id) AS since_source FROM ({_QUOTES}) "
        "SEMI JOIN chosen USING (source_id) WHERE $ticker::VARCHAR IS NULL OR ticker = $ticker "
        "GROUP BY ticker ORDER BY ticker",
        **vars(gone),
    )
    for touched in stocks.iter_slices(STOCKS_AT_ONCE):
        later = warehouse.frame(sql_file(__file__, "later_quotes"), touched=touched, chosen=chosen)
        later = later.with_columns(
            pl.when((pl.col("given") & 2**bit) != 0).then(name) for bit, name in enumerate(VALUES)
        )
        warehouse.execute(sql_file(__file__, "rewind_quotes"), touched=touched)
        for batch in later.drop("given").sort("batch").partition_by("batch", include_key=False):
            merge_quotes(warehouse, batch)


def _take_out_entries(run: Run, gone: Withdrawn) -> None:
    if gone.ticker is None:
        withdraw_books(run, gone.chosen["source_id"].to_list())


# Downloads repeat most of their rows, so a quote that is replaced or repeated is kept apart.
_QUOTES = " UNION ALL ".join(
    f"SELECT ticker, kind, date, source_id, source_row FROM internal.{table}"
    for table in ("quotes", "replaced_quotes", "repeated_quotes")
)

KINDS = (
    Kind(
        "SELECT ticker, kind, date, giver.source_id, giver.source_row "
        "FROM internal.given_rejections AS giver JOIN internal.rejections USING (id)",
        _take_out_rejections,
    ),
    Kind(_QUOTES, _take_out_quotes, corrects=True),
    _list("internal.given_events", "date", corrects=True),
    _list("internal.given_bonds", "date", corrects=True),
    _list("internal.given_facts", "first_date"),
    _list("internal.given_listings", "NULL"),
    Kind(
        "SELECT portfolio, 'book', as_of, layer, rowid FROM internal.book_entries",
        _take_out_entries,
    ),
)


def take_out(run: Run, gone: Withdrawn) -> None:
    """Leave the inputs as if these rows had never been given."""
    with run.warehouse.transaction():
        for kind in KINDS:
            kind.take_out(run, gone)
        apply_lists(run.warehouse)
