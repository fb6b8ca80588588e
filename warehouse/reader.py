"""Reads the published snapshot."""

from collections.abc import Iterator
from contextlib import contextmanager

import duckdb
import polars as pl

from schemas.errors import IdxriskError, InputError
from schemas.home import Home
from warehouse.connection import Warehouse, attach
from warehouse.migrate import refuse_newer


class NoSnapshotError(IdxriskError):
    """Nothing has been published in this home yet."""


@contextmanager
def open_snapshot(home: Home) -> Iterator[Warehouse]:
    if not home.snapshot.exists():
        raise NoSnapshotError(
            f"{home.root} has no warehouse yet; load prices with `idxrisk run PATH`, "
            "or name another folder with --home"
        )
    with attach(home.snapshot, read_only=True) as warehouse:
        refuse_newer(warehouse, home.snapshot)
        yield warehouse


def query_snapshot(home: Home, sql: str) -> pl.DataFrame:
    """Run a user's own query. A mistake in it is an `InputError` with DuckDB's explanation."""
    with open_snapshot(home) as warehouse:
        try:
            if not warehouse.connection.extract_statements(sql):
                raise InputError('the query is empty; try "SELECT * FROM latest_risk"')
            return warehouse.frame(sql)
        except duckdb.Error as error:
            raise InputError(str(error)) from error
