"""Many books' positions as one sparse matrix."""

from collections.abc import Sequence

import polars as pl
from scipy import sparse


def book_matrix(
    books: pl.DataFrame, positions: pl.DataFrame, assets: Sequence[str], asset: str, amount: str
) -> sparse.csr_array:
    """A row for each of `books` and a column for each of `assets`. Other positions are left out."""
    cells = (
        positions.join(books.select("portfolio").with_row_index("book"), "portfolio")
        .select("book", amount, column=pl.col(asset).cast(pl.Enum(assets), strict=False))
        .drop_nulls()
        .with_columns(pl.col(amount).cast(pl.Float64), pl.col("column").to_physical())
    )
    places = cells["book"].to_numpy(), cells["column"].to_numpy()
    return sparse.csr_array((cells[amount].to_numpy(), places), shape=(books.height, len(assets)))
