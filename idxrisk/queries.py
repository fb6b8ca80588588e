"""SQL from Python."""

from os import PathLike

import polars as pl

from schemas.home import Home
from warehouse.reader import query_snapshot


def query(sql: str, home: str | PathLike[str] | None = None) -> pl.DataFrame:
    """Run a query on the published warehouse of `home`, else IDXRISK_HOME, else ~/.idxrisk.

    Each call reads the newest snapshot and holds no lock afterwards. A mistake in the query
    raises `ValueError`.
    """
    return query_snapshot(Home.locate(home), sql)
