"""Writes a portfolio's rows. One that is changed or removed is kept, as JSON, with the run's id."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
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
VALUATIONS = {
    "fills": "internal.fills",
    "ledger": "portfolio_ledger",
    "positions": "portfolio_positions",
}
RISKS = {
    "risk": "internal.portfolio_risk",
    "risk_shares": "internal.risk_shares",
    "stress": "portfolio_stress",
}
TABLES = DECISIONS | VALUATIONS | RISKS | {"holdings": "portfolio_holdings"}


class Rows:
    """One portfolio's new rows, by the kinds in `TABLES`. NaN is stored as NULL."""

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


def replace_from(run: Run, rows: Rows, kinds: Iterable[str], since: date) -> None:
    """Make `rows` all that the portfolio has of these kinds from `since` on."""
    for kind in kinds:
        _replace(run, rows.portfolio, kind, rows.frame(kind), "as_of >= $since", since=since)


def replace_days(run: Run, portfolio: str, kind: str, frame: pl.DataFrame) -> None:
    """Make `frame` all that the portfolio has of this kind on the days that it names."""
    _replace(run, portfolio, kind, frame, "as_of IN (SELECT as_of FROM fresh)")


def remove_days(run: Run, portfolio: str, kind: str, first: date, last: date) -> None:
    days = "as_of BETWEEN $first AND $last"
    _replace(run, portfolio, kind, pl.DataFrame(), days, first=first, last=last)


def _replace(
    run: Run, portfolio: str, kind: str, fresh: pl.DataFrame, days: str, **parameters: object
) -> None:
    warehouse, table = run.warehouse, TABLES[kind]
    stored = f"FROM {table} WHERE portfolio = $portfolio AND {days}"
    insert = f"INSERT INTO {table} BY NAME SELECT $portfolio AS portfolio, * FROM fresh;"
    parameters |= {"portfolio": portfolio, "kind": kind, "run_id": run.id}
    if fresh.is_empty():
        insert = ""
    else:
        parameters["fresh"] = fresh
    warehouse.execute(
        f"CREATE TEMP TABLE reported AS {stored}; DELETE {stored}; {insert}"
        "INSERT INTO superseded_portfolio_rows "
        "SELECT portfolio, as_of, $kind, to_json(replaced), $run_id "
        f"FROM (FROM reported EXCEPT {stored}) AS replaced; DROP TABLE reported",
        **parameters,
    )
