"""Units of a mutual fund, which may be fractions."""

import polars as pl

from riskbooks.instruments.instrument import Instrument
from riskbooks.market import Market


class Fund(Instrument):
    """A fund carries its own risk from the first day on which a price of it is loaded."""

    kind = "fund"

    def carried(self, market: Market, rows: pl.DataFrame) -> pl.DataFrame:
        at = rows["row"].to_numpy(), market.columns_of(rows["ticker"])
        has_prices = pl.Series(market.cells("last_trade", *at) >= 0)
        return rows.with_columns(
            risk_ticker=pl.when(has_prices).then("ticker"),
            risk_idr=pl.when(has_prices).then("value_idr"),
        )
