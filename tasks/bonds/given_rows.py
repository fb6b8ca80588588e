"""Keeps the rows that files of bonds give, and says where they contradict each other."""

from typing import Any

import numpy as np
import polars as pl

from riskmath.bonds.pricing import Bond
from warehouse.connection import Warehouse, sql_file

LARGEST_PRICE_GAP = 0.05
"""A price that is further than this from what its yield gives, in percent of par, is reported."""
MOST_NAMED = 5


def keep_bonds(warehouse: Warehouse, rows: pl.DataFrame) -> pl.DataFrame:
    """Store the rows, and return the `source_id` and the `outcome` of each."""
    if rows.is_empty():
        return pl.DataFrame(schema={"source_id": pl.Int32, "outcome": pl.String})
    warehouse.execute("INSERT INTO internal.given_bonds BY NAME FROM new", new=rows)
    return warehouse.frame(sql_file(__file__, "outcomes"), first=rows["source_id"].min())


def doubts_about(warehouse: Warehouse, rows: pl.DataFrame) -> list[str]:
    """Return what the user should know about the bonds that these rows name."""
    if rows.is_empty():
        return []
    newest = warehouse.frame(
        "SELECT DISTINCT ON (ticker) * FROM bonds SEMI JOIN named USING (ticker) "
        "LEFT JOIN bond_prices USING (ticker) ORDER BY ticker, date DESC",
        named=rows.select("ticker"),
    )
    comparable = newest.drop_nulls(["maturity", "price", "yield"])
    without_terms = newest.filter(pl.col("maturity").is_null())["ticker"].to_list()
    findings = {
        "No terms are loaded for {}. A bond is inside the VaR only once a list gives its "
        "series, coupon and maturity.": without_terms,
        "The newest price of {} does not follow from its yield. The price is used. Check it, "
        "and the coupon, maturity and payments_a_year.": [
            row["ticker"] for row in comparable.iter_rows(named=True) if _is_inconsistent(row)
        ],
    }
    return [text.format(_some(codes)) for text, codes in findings.items() if codes]


def _is_inconsistent(row: dict[str, Any]) -> bool:
    price = 100 * Bond.of(row).clean_price(np.array([row["date"]], "M8[D]"), row["yield"])[0]
    return bool(abs(price - row["price"]) > LARGEST_PRICE_GAP)


def _some(codes: list[str]) -> str:
    more = f" and {len(codes) - MOST_NAMED:,} more" if len(codes) > MOST_NAMED else ""
    return ", ".join(codes[:MOST_NAMED]) + more
