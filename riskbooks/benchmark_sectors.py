"""An index by sector: what a period's attribution compares a portfolio with."""

from datetime import date

import numpy as np
import polars as pl

from riskbooks.market import Market
from riskmath.arrays import Integers

NO_SECTOR = "Unknown"


def benchmark_sectors(market: Market, index: str, first: int) -> pl.DataFrame:
    """Return each sector's last weight and its total return, on each day from the row `first`."""
    days, eves = slice(max(first, 1), None), slice(max(first, 1) - 1, -1)
    (names, codes), weights = _sectors(market, eves), market.index_weights(index)[eves]
    cells = (codes + len(names) * np.arange(len(codes))[:, None]).ravel()
    held, earned = (
        np.bincount(cells, amounts.ravel(), len(names) * len(codes)).astype(np.float64)
        for amounts in (weights, weights * market.total_return[days])
    )
    day, sector = np.divmod(cell := np.flatnonzero(held), len(names))
    return pl.DataFrame(
        {
            "as_of": market.dates[days][day],
            "sector": names.gather(sector),
            "weight": held[cell],
            "total_return": earned[cell] / held[cell],
        }
    )


def stock_sectors(market: Market) -> pl.DataFrame:
    """Return each stock's first sector, and each later one with the close at which it began."""
    names, codes = _sectors(market, slice(None))
    day, stock = np.nonzero(np.diff(codes, axis=0, prepend=-1))
    return pl.DataFrame(
        {
            "ticker": pl.Series(market.tickers).gather(stock),
            "since": pl.Series([date.min, *market.days[1:]]).gather(day),
            "sector": names.gather(codes[day, stock]),
        }
    )


def _sectors(market: Market, days: slice) -> tuple[pl.Series, Integers]:
    """Return the sectors' names, and each stock's place among them on these days."""
    names = [NO_SECTOR, *sorted(set(market.facts.filter(fact="sector")["value"]) - {NO_SECTOR})]
    codes = np.zeros((len(market.days[days]), len(market.tickers)), dtype=np.int64)
    for code, name in enumerate(names[1:], start=1):
        codes[market.has("sector", name)[days]] = code
    return pl.Series(names), codes
