"""Writes portfolios' rows. One that is changed or removed is kept, as JSON, with the run's id."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date

import polars as pl
from numpy.typing import ArrayLike

from tasks.run import Run

DECISIONS = {
    "rebalances": "portfolio_rebalances",
    "inputs": "portfolio_inputs",
    "frontiers": "portfolio_frontiers",
    "weights": "portfolio_weights",
    "orders": "internal.orders",
}
"""The tables of a rebalance, by their kinds in `Rows`."""
DIGITS = 12
"""Fractions are stored without the last digits, in which one replay and daily runs can differ."""


class Rows:
    """One portfolio's new rows, by kind. NaN is stored as NULL."""

    def __init__(self, portfolio: str) -> None:
        self.portfolio = portfolio
        self._rows: dict[str, list[dict[str, object]]] = defaultdict(list)
        self._frames: dict[str, list[pl.DataFrame]] = defaultdict(list)

    def add(self, kind: str, as_of: date, /, **values: object) -> None:
        self._rows[kind].append({"as_of": as_of, **values})

    def extend(self, kind: str, as_of: date, /, **columns: ArrayLike | Sequence[object]) -> None:
        self._frames[kind].append(pl.DataFrame(columns).with_columns(as_of=as_of))

    def frame(self, kind: str) -> pl.DataFrame:
        single = pl.DataFrame(self._rows[kind], infer_schema_length=None)
        return pl.concat([single, *self._frames[kind]], how="diagonal_relaxed").fill_nan(None)


def store(
    run: Run, spans: pl.DataFrame, table: str, fresh: pl.DataFrame, keep_old: bool = True
) -> None:
    """Make `fresh` all that `table` has of each `portfolio` in `spans`, from its date `since` on.

    Columns that the table lacks are left out. With `keep_old`, the rows that this changes or
    removes go to `superseded_portfolio_rows`.
    """
    if spans.is_empty():
        return
    warehouse = run.warehouse
    within = {"spans": spans.select("portfolio", "since"), "earliest": spans["since"].min()}
    stored = (
        f"FROM {table} AS stored WHERE as_of >= $earliest AND EXISTS "
        "(FROM spans WHERE spans.portfolio = stored.portfolio AND stored.as_of >= spans.since)"
    )
    had_rows = warehouse.scalar(f"SELECT count(*) FROM ({stored} LIMIT 1)", **within)
    if had_rows and keep_old:
        warehouse.execute(f"CREATE TEMP TABLE reported AS {stored}", **within)
    if had_rows:
        warehouse.execute(f"DELETE {stored}", **within)
    if fresh.height:
        columns = set(warehouse.frame(f"FROM {table} LIMIT 0").columns)
        kept = fresh.select(name for name in fresh.columns if name in columns)
        warehouse.execute(f"INSERT INTO {table} BY NAME FROM fresh", fresh=kept.fill_nan(None))
    if had_rows and keep_old:
        kind = table.removeprefix("internal.").removeprefix("portfolio_")
        supersede(run, kind, f"FROM reported EXCEPT {stored}", **within)
        warehouse.execute("DROP TABLE reported")


def supersede(run: Run, kind: str, query: str, /, **parameters: object) -> None:
    """Keep a record of the rows of `query`, which have `portfolio` and `as_of`."""
    run.warehouse.execute(
        "INSERT INTO superseded_portfolio_rows "
        f"SELECT portfolio, as_of, $kind, to_json(replaced), $run_id FROM ({query}) AS replaced",
        kind=kind,
        run_id=run.id,
        **parameters,
    )
