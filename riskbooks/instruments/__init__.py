"""The kinds of thing that can be held. A new kind is one file and one line in `INSTRUMENTS`."""

from collections.abc import Callable

import polars as pl

from riskbooks.instruments.bond import Bond
from riskbooks.instruments.deposit import Deposit
from riskbooks.instruments.fund import Fund
from riskbooks.instruments.instrument import Instrument
from riskbooks.instruments.right import Right
from riskbooks.instruments.stock import Stock
from riskbooks.instruments.warrant import Warrant
from riskbooks.market import Market

__all__ = ["INSTRUMENTS", "IS_STOCK", "Instrument", "by_kind", "kind_of"]

INSTRUMENTS: dict[str, Instrument] = {
    instrument.kind: instrument
    for instrument in (
        Warrant(),
        Right(),
        Bond(),
        Deposit(),
        Fund(),
        Stock(),
        Instrument(),
    )
}
"""A code that the books do not declare is of the first kind that recognises it."""

IS_STOCK = pl.col("kind").is_in([kind for kind, each in INSTRUMENTS.items() if each.is_stock])
HAS_DURATION = pl.col("kind").is_in(
    [kind for kind, each in INSTRUMENTS.items() if each.has_duration]
)
SMALLEST_TRADE = pl.when(pl.col("duration") > 0).then(
    pl.col("kind").replace_strict(
        {kind: each.smallest_trade for kind, each in INSTRUMENTS.items()}, return_dtype=pl.Float64
    )
)
"""The units in which a position is traded off the exchange, or null where it cannot be."""


def kind_of(market: Market, ticker: str) -> str:
    known = (kind for kind, each in INSTRUMENTS.items() if each.recognises(market, ticker))
    return next(known, Instrument.kind)


def by_kind(
    rows: pl.DataFrame, work: Callable[[Instrument, pl.DataFrame], pl.DataFrame]
) -> pl.DataFrame:
    """Give each instrument the rows of its `kind`, and return the results in the rows' order."""
    kinds = rows["kind"].unique()
    if len(kinds) <= 1:
        return work(INSTRUMENTS[kinds[0] if len(kinds) else Stock.kind], rows)
    parts = rows.with_row_index("place").partition_by("kind", as_dict=True)
    done = [work(INSTRUMENTS[kind], part) for (kind,), part in sorted(parts.items())]
    return pl.concat(done, how="diagonal_relaxed").sort("place").drop("place")
