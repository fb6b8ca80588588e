"""Prices and values any units of any instruments: held, traded or only proposed."""

from dataclasses import dataclass, field

import numpy as np
import polars as pl

from riskbooks.instruments import Instrument, by_kind, kind_of
from riskbooks.market import Market
from riskbooks.stated_terms import TERMS, issuer_codes

PAIR = ["portfolio", "ticker"]
_KEYS = dict.fromkeys(PAIR, pl.String())
KINDS = pl.Schema({**_KEYS, "kind": pl.String()})
MARKS = pl.Schema(
    {**_KEYS, "row": pl.Int64(), "as_of": pl.Date(), "price_idr": pl.Float64()}
    | {"is_statement": pl.Boolean()}
)
PROXIES = pl.Schema({**_KEYS, "row": pl.Int64(), "proxy": pl.String(), "beta": pl.Float64()})
OF_DEBTS = pl.Schema({"duration": pl.Float64(), "maturity": pl.Date(), "issuer": pl.String()})
"""What a position in a bond or a deposit has besides. These are null for any other."""


@dataclass(frozen=True)
class Valuer:
    """The market, with what the users' books say of their instruments.

    `kinds` are declared for a portfolio's whole history. `marks` are the user's own prices,
    `proxies` what carries an instrument's risk, and `terms` those of its deposits, each from its
    `row` on, in the order of time. The methods take rows with `portfolio`, `ticker` and `row`, and
    keep their order.
    """

    market: Market
    kinds: pl.DataFrame = field(default_factory=KINDS.to_frame)
    marks: pl.DataFrame = field(default_factory=MARKS.to_frame)
    proxies: pl.DataFrame = field(default_factory=PROXIES.to_frame)
    terms: pl.DataFrame = field(default_factory=TERMS.to_frame)

    def with_kinds(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Add each row's `kind`: the declared one, or else the one that its code tells."""
        told = {ticker: kind_of(self.market, ticker) for ticker in rows["ticker"].unique()}
        by_code = pl.col("ticker").replace_strict(told, default=None, return_dtype=pl.String)
        if self.kinds.is_empty():
            return rows.with_columns(kind=by_code)
        declared = rows.join(self.kinds, PAIR, "left", maintain_order="left")
        return declared.with_columns(kind=pl.coalesce("kind", by_code))

    def priced(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Add price_idr, price_date and price_origin to rows with a `kind`.

        The user's own price counts until the market has one that is as new. On its own day, a
        statement's price also outranks one that only a model gives.
        """
        rows = self._with_own_prices(self._quoted(rows))
        return by_kind(rows, lambda instrument, own: instrument.brought_forward(self.market, own))

    def _with_own_prices(self, rows: pl.DataFrame) -> pl.DataFrame:
        if self.marks.is_empty():
            return rows
        marks = self.marks.select(
            *PAIR, "row", "is_statement", marked="row", own_date="as_of", own="price_idr"
        )
        rows = _as_of(rows, marks)
        columns = self.market.columns_of(rows["ticker"])
        then, now = (
            self.market.cells("share_growth", rows[name].fill_null(0).to_numpy(), columns)
            for name in ("marked", "row")
        )
        is_own = pl.col("own").is_not_null() & _OUTRANKS
        return rows.with_columns(
            price_idr=pl.when(is_own)
            .then(pl.col("own") / pl.Series(np.nan_to_num(now / then, nan=1)))
            .otherwise("price_idr"),
            price_date=pl.when(is_own).then("own_date").otherwise("price_date"),
            price_origin=pl.when(is_own).then(pl.lit("own")).otherwise("price_origin"),
        ).drop("is_statement", "marked", "own_date", "own")

    def useful(self, marks: pl.DataFrame) -> pl.DataFrame:
        """Return those of the user's own prices that the market does not outrank at once."""
        dated = self.with_kinds(marks.select(*PAIR, "row", "is_statement", own_date="as_of"))
        return marks.filter(self._quoted(dated).select(_OUTRANKS).to_series())

    def valued(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Add the value_idr of `units` at `price_idr`, with accrued_idr and the `OF_DEBTS`."""
        rows = rows.drop(OF_DEBTS.names(), strict=False)
        if self.terms.height:
            rows = _as_of(rows, self.terms.drop("as_of", "price_idr"))
        unknown = {name: pl.lit(None, kind) for name, kind in OF_DEBTS.items() if name not in rows}
        rows = rows.with_columns(accrued_idr=pl.lit(0, pl.Int64), **unknown)
        rows = by_kind(rows, lambda instrument, own: instrument.valued(self.market, own))
        if rows["issuer"].count():
            rows = rows.with_columns(issuer_codes(self.market, rows["issuer"]))
        return rows.drop("rate", "since", strict=False)

    def carried(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Add risk_ticker and risk_idr to valued rows. A proxy that the books name prevails."""
        rows = by_kind(rows, lambda instrument, own: instrument.carried(self.market, own))
        if self.proxies.is_empty():
            return rows
        is_mapped = pl.col("beta") != 0
        mapped = (pl.col("value_idr") * pl.col("beta")).round().cast(pl.Int64)
        return (
            _as_of(rows, self.proxies)
            .with_columns(
                risk_ticker=pl.when(is_mapped).then("proxy").otherwise("risk_ticker"),
                risk_idr=pl.when(is_mapped).then(mapped).otherwise("risk_idr"),
            )
            .drop("proxy", "beta")
        )

    def positions(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Take rows with `units` through every step above."""
        return self.carried(self.valued(self.priced(self.with_kinds(rows))))

    def _quoted(self, rows: pl.DataFrame) -> pl.DataFrame:
        def quoted(instrument: Instrument, own: pl.DataFrame) -> pl.DataFrame:
            return instrument.quoted(self.market, own)

        return by_kind(rows, quoted)


_OUTRANKS = (
    pl.col("price_date").is_null()
    | (pl.col("own_date") > pl.col("price_date"))
    | (
        (pl.col("own_date") == pl.col("price_date"))
        & pl.col("is_statement")
        & (pl.col("price_origin") == "model")
    )
)


def _as_of(rows: pl.DataFrame, dated: pl.DataFrame) -> pl.DataFrame:
    """Join each row to the last of `dated` for its portfolio and ticker, up to its day."""
    ordered = rows.with_row_index("turn").sort("row")
    joined = ordered.join_asof(dated, on="row", by=PAIR, check_sortedness=False)
    return joined.sort("turn").drop("turn")
