"""An index by sector: what a period's attribution compares a portfolio with."""

import numpy as np
import polars as pl

from riskbooks.market import Market

NO_SECTOR = "Unknown"


def benchmark_sectors(market: Market, index: str, first: int) -> pl.DataFrame:
    """Return each sector's last weight and its total return, on each day from the row `first`."""
    days, eves = slice(max(first, 1), None), slice(max(first, 1) - 1, -1)
    weights = market.index_weights(index)[eves]
    earned = weights * market.total_return[days]
    names = market.facts.filter(fact="sector")["value"].unique().sort()
    members = {name: market.has("sector", name)[eves] for name in names}
    members[NO_SECTOR] = members.get(NO_SECTOR, False) | ~market.has("sector")[eves]
    sectors = pl.concat(
        pl.DataFrame(
            {
                "as_of": market.dates[days],
                "sector": np.full(len(weights), name),
                "weight": (weights * is_member).sum(axis=1),
                "earned": (earned * is_member).sum(axis=1),
            },
            schema_overrides={"sector": pl.String},
        )
        for name, is_member in members.items()
    )
    return sectors.filter(pl.col("weight") > 0).select(
        "as_of", "sector", "weight", total_return=pl.col("earned") / pl.col("weight")
    )
