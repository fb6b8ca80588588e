"""Writes portfolios' rows, and keeps a record of those that this changes or removes."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

import polars as pl

from tasks.portfolios.layouts import LAYOUTS, Layout
from tasks.run import Run
from warehouse.connection import Warehouse

DECISIONS = {
    "rebalances": "portfolio_rebalances",
    "inputs": "portfolio_inputs",
    "frontiers": "portfolio_frontiers",
    "weights": "portfolio_weights",
    "orders": "internal.orders",
}
"""The tables of a rebalance, by their kinds in `Records`."""
WORKINGS = (
    "at_risk_idr",
    "level",
    "waiting",
    "released_weight",
    "released_days",
    "released_active",
)
"""A change in only these columns changes nothing that was reported."""
_WITHIN = "as_of BETWEEN $since AND $until AND portfolio IN (FROM names)"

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
        warehouse, layout = self.run.warehouse, LAYOUTS.get(table, Layout())
        target = layout.stored_in or table
        schema = warehouse.frame(f"FROM {target} LIMIT 0").schema
        within = {"names": self.names.to_frame("name"), "since": self.since, "until": self.until}
        stored = f"FROM {target} WHERE {_WITHIN}"
        if not warehouse.scalar(f"SELECT count(*) FROM ({stored} LIMIT 1)", **within):
            _insert(warehouse, target, fresh, schema, layout)
            return
        warehouse.execute(f"CREATE OR REPLACE TEMP TABLE incoming AS FROM {target} LIMIT 0")
        _insert(warehouse, "incoming", fresh, schema, layout)
        digest = "SELECT sum(hash(*COLUMNS(*))::UHUGEINT)"
        if not warehouse.scalar(f"SELECT ({digest} {stored}) = ({digest} FROM incoming)", **within):
            if keep:
                shown = _as_reported(schema, layout.decimals if keep == "visible" else None)
                changed = f"{stored} AND {shown} NOT IN (SELECT {shown} FROM incoming)"
                if layout.stored_in:
                    keys = ", ".join(("portfolio", "as_of", *layout.keys))
                    changed = f"FROM {table} SEMI JOIN ({changed}) USING ({keys}) WHERE {_WITHIN}"
                kind = table.removeprefix("internal.").removeprefix("portfolio_")
                supersede(self.run, kind, changed, **within)
            warehouse.execute(f"DELETE {stored}; INSERT INTO {target} FROM incoming", **within)
        warehouse.execute("DROP TABLE incoming")


def _insert(
    warehouse: Warehouse, table: str, fresh: pl.DataFrame, schema: pl.Schema, layout: Layout
) -> None:
    if fresh.height:
        rows = fresh.with_columns(**layout.packed)
        rows = rows.select(name for name in rows.columns if name in schema).fill_nan(None)
        rows = rows.sort("as_of", *layout.keys, "portfolio") if layout.keys else rows
        warehouse.execute(f"INSERT INTO {table} BY NAME FROM rows", rows=rows)


def _as_reported(schema: pl.Schema, decimals: int | None) -> str:
    """Return SQL for a hash of a row. With `decimals`, an amount counts to about 0.1%."""

    def shown(name: str) -> str:
        if schema[name] == pl.Float64:
            return f'round("{name}", {decimals or 10})'
        if decimals and name.endswith("_idr"):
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
