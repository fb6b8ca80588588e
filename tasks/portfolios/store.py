"""Writes portfolios' rows, and keeps a record of those that this changes or removes."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

import polars as pl

from tasks.run import Run

DECISIONS = {
    "rebalances": "portfolio_rebalances",
    "inputs": "portfolio_inputs",
    "frontiers": "portfolio_frontiers",
    "weights": "portfolio_weights",
    "orders": "internal.orders",
}
"""The tables of a rebalance, by their kinds in `Records`."""
WORKINGS = ("at_risk_idr", "level")
"""A change in only these columns changes nothing that was reported."""

Keep = Literal["exact", "visible"] | None
"""Which old rows are recorded: those that change at all, those that change visibly, or none.

Any price moves the last digits of every risk figure, and those are not worth their room.
"""


@dataclass(frozen=True)
class Span:
    """Some portfolios, over the dates from `since` to `until`."""

    run: Run
    names: pl.Series
    since: date = date.min
    until: date = date.max

    def store(self, table: str, fresh: pl.DataFrame, keep: Keep = "exact") -> None:
        """Make `fresh` all that a table has of the span. Columns that it lacks are left out."""
        if self.names.is_empty():
            return
        warehouse, schema = self.run.warehouse, self.run.warehouse.frame(f"FROM {table} LIMIT 0")
        within = {"names": self.names.to_frame("name"), "since": self.since, "until": self.until}
        stored = f"FROM {table} WHERE as_of BETWEEN $since AND $until AND portfolio IN (FROM names)"
        rows = fresh.select(name for name in fresh.columns if name in schema).fill_nan(None)
        insert = "INSERT INTO {} BY NAME FROM rows" if rows.height else "-- {}"
        if not warehouse.scalar(f"SELECT count(*) FROM ({stored} LIMIT 1)", **within):
            warehouse.execute(insert.format(table), rows=rows if rows.height else None)
            return
        warehouse.execute(f"CREATE OR REPLACE TEMP TABLE incoming AS FROM {table} LIMIT 0")
        warehouse.execute(insert.format("incoming"), rows=rows if rows.height else None)
        digest = "SELECT sum(hash(*COLUMNS(*))::UHUGEINT)"
        if not warehouse.scalar(f"SELECT ({digest} {stored}) = ({digest} FROM incoming)", **within):
            if keep:
                shown = _as_reported(schema.schema, keep)
                changed = f"{stored} AND {shown} NOT IN (SELECT {shown} FROM incoming)"
                kind = table.removeprefix("internal.").removeprefix("portfolio_")
                supersede(self.run, kind, changed, **within)
            warehouse.execute(f"DELETE {stored}; INSERT INTO {table} FROM incoming", **within)
        warehouse.execute("DROP TABLE incoming")


def _as_reported(schema: pl.Schema, keep: Keep) -> str:
    """Return SQL for a hash of a row, without the digits that do not count."""

    def shown(name: str) -> str:
        if schema[name] == pl.Float64:
            return f'round("{name}", {4 if keep == "visible" else 10})'
        if keep == "visible" and name.endswith("_idr"):
            return f"round(1000 * asinh({name}))"
        return f'"{name}"'

    return f"hash({', '.join(shown(name) for name in schema if name not in WORKINGS)})"


def supersede(run: Run, kind: str, query: str, /, **parameters: object) -> None:
    """Keep a record of the rows of `query`, which have `portfolio` and `as_of`."""
    run.warehouse.execute(
        "INSERT INTO superseded_portfolio_rows "
        f"SELECT portfolio, as_of, $kind, to_json(replaced), $run_id FROM ({query}) AS replaced",
        kind=kind,
        run_id=run.id,
        **parameters,
    )
