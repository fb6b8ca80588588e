"""SQL from Python."""

from os import PathLike

import polars as pl
import polars.selectors as cs

from idxrisk.own_imports import own_packages

with own_packages():
    from schemas.home import Home
    from warehouse.reader import query_snapshot


def query(
    sql: str, home: str | PathLike[str] | None = None, *, decimals: bool = True
) -> pl.DataFrame:
    """Run a query on the newest published warehouse. It never blocks a run.

    Args:
        sql: A DuckDB query. A mistake in it raises `ValueError`.
        home: The home folder. By default IDXRISK_HOME, else ~/.idxrisk.
        decimals: False gives exact decimals, such as `confidence`, as floats. Use it before
            `.to_pandas()`, where no decimal equals 0.99.

    Example:
        >>> risk = idxrisk.query("FROM latest_risk", home, decimals=False).to_pandas()
        >>> bool((risk["confidence"] == 0.99).any())
        True
    """
    rows = query_snapshot(Home.locate(home), sql)
    # Through text, because that gives the very float that a user types for the same digits.
    return rows if decimals else rows.with_columns(cs.decimal().cast(pl.String).cast(pl.Float64))
