"""A bond. Its units are its par value, and its price is in percent of that."""

import polars as pl

from riskbooks.instruments.instrument import Unquoted, worth
from riskbooks.market import Market


class Bond(Unquoted):
    kind = "bond"

    def valued(self, market: Market, rows: pl.DataFrame) -> pl.DataFrame:
        return rows.with_columns(value_idr=worth(rows, 0.01))
