"""Money in a bank's time deposit, or in a foreign currency."""

from collections.abc import Sequence
from typing import Any

import polars as pl

from riskbooks.account import Event
from riskbooks.instruments.instrument import Unquoted, settlement_days, worth
from riskbooks.instruments.repayments import payment
from riskbooks.market import Market
from riskbooks.postings import whole_rupiah
from riskmath.bonds.pricing import DAYS_A_YEAR


class Deposit(Unquoted):
    """A deposit with a rate and a maturity earns simple interest, for actual days over 365.

    At maturity it is repaid with that interest. Its value does not move with the market's rates.
    """

    kind = "deposit"
    price_ages = False

    def stated_events(self, market: Market, terms: Sequence[dict[str, Any]]) -> list[Event]:
        """Return a payment for each maturity that comes while the terms that name it hold."""
        events, ends = [], [*(each["as_of"] for each in terms[1:]), market.days[-1]]
        for stated, end in zip(terms, ends, strict=False):
            if (maturity := stated["maturity"]) and stated["as_of"] < maturity <= end:
                unit, years = (
                    stated["price_idr"] or 1.0,
                    (maturity - stated["since"]).days / DAYS_A_YEAR,
                )
                earned = unit * (stated["rate"] or 0.0) * years
                events.append(payment(market, stated["ticker"], "interest", maturity, earned, unit))
        return events

    def valued(self, market: Market, rows: pl.DataFrame) -> pl.DataFrame:
        principal = worth(rows, 1.0)
        if "rate" not in rows.columns:
            return rows.with_columns(value_idr=principal)
        day = pl.lit(pl.Series(settlement_days(market, rows)))
        days = pl.when(day < pl.col("maturity")).then(day - pl.col("since")).dt.total_days()
        earned = rows.select((days.clip(0) * pl.col("rate") / DAYS_A_YEAR).fill_null(0)).to_series()
        accrued = pl.Series(whole_rupiah((principal * earned).to_numpy()))
        return rows.with_columns(value_idr=principal + accrued, accrued_idr=accrued)
