"""Takes out users' files of holdings or trades. What they had replaced comes back."""

from collections.abc import Sequence
from pathlib import Path

import polars as pl

from riskreports.formats import listed
from tasks.portfolios.layers import remove_entries
from tasks.portfolios.renaming import erase_figures
from tasks.run import Run
from warehouse.connection import Warehouse


def books_from(warehouse: Warehouse, file: str) -> pl.DataFrame:
    """Each `source` of entries that is this file or lies in this folder, with what it gave."""
    path = Path(file).expanduser().resolve()
    sources = warehouse.frame(
        "SELECT source, count(*) AS removed, list(DISTINCT portfolio ORDER BY portfolio) AS names, "
        "min(as_of) AS first_date, max(as_of) AS last_date "
        "FROM internal.book_entries GROUP BY source ORDER BY source"
    )
    is_meant = [Path(source).resolve().is_relative_to(path) for source in sources["source"]]
    return sources.filter(pl.Series(is_meant, dtype=pl.Boolean))


def withdraw_books(run: Run, sources: Sequence[str]) -> None:
    """A portfolio that is left without entries goes too. The next update values the others."""
    warehouse = run.warehouse
    with warehouse.transaction():
        touched = remove_entries(run, "source IN (SELECT unnest($sources))", sources=list(sources))
        left = warehouse.frame("SELECT DISTINCT portfolio FROM internal.book_entries")["portfolio"]
        if emptied := sorted(set(touched) - set(left)):
            erase_figures(run, emptied)
            run.note(f"Portfolio {listed(emptied)} had no other holdings, and is gone.")
    for name, portfolio in run.settings.portfolios.items():
        if portfolio.holdings and str(run.home.root / portfolio.holdings.expanduser()) in sources:
            run.note(f"[portfolios.{name}] names that file, so it is read again while it is there.")
