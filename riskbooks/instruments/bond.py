"""A bond with a fixed coupon. Its units are its par value, and its price is in percent of that."""

from collections.abc import Callable

import numpy as np
import polars as pl

from riskbooks.account import Event
from riskbooks.instruments.instrument import Instrument, settlement_days, worth
from riskbooks.instruments.repayments import EARLY, payment
from riskbooks.market import Market
from riskbooks.postings import whole_rupiah
from riskmath.arrays import Floats, Integers
from riskmath.bonds import pricing
from riskmath.bonds.curve import moved_with_curve, newest_rows
from schemas.bond_codes import GOVERNMENT, GOVERNMENT_CODE

PAR = 100.0
LOWEST_YIELD = -0.9
"""No shock takes a yield below this, where a bond's price would have no meaning."""


class Bond(Instrument):
    """A bond whose terms are loaded earns interest, is repaid, and carries its own risk.

    Any other is worth its par value times its price, and is outside the VaR.
    """

    kind = "bond"
    has_duration = True
    smallest_trade = 1_000_000

    def recognises(self, market: Market, ticker: str) -> bool:
        return ticker in market.bonds.issuers

    def events(self, market: Market, first: int) -> dict[str, list[Event]]:
        # A log may confirm a coupon late, so the events reach back a year.
        after = max(market.dates[0] - 1, market.dates[min(first, len(market.days) - 1)] - 365)
        return {
            code: [
                payment(
                    market, code, "coupon", day.item(), bond.payment, float(day == bond.maturity)
                )
                for day in bond.coupon_dates(after)
                if day <= market.dates[-1] + EARLY.days
            ]
            for code, bond in market.bonds.terms.items()
        }

    def quoted(self, market: Market, rows: pl.DataFrame) -> pl.DataFrame:
        days = rows.select("ticker", date=market.dates[rows["row"].to_numpy()]).with_row_index()
        prices = market.bonds.prices.with_columns(price_date="date")
        found = days.sort("date").join_asof(prices, on="date", by="ticker", check_sortedness=False)
        found = found.sort("index")
        return rows.with_columns(
            found["price_date"], price_idr=found["price"], price_origin=pl.lit("close")
        )

    def brought_forward(self, market: Market, rows: pl.DataFrame) -> pl.DataFrame:
        """The yield of an older price moves with the curve. Without a newer curve, it stays."""
        curve, days = market.bonds.curve, market.dates[rows["row"].to_numpy()]
        since = rows["price_date"].fill_null(pl.Series(days)).to_numpy()
        prices = rows["price_idr"].to_numpy()

        def moved(bond: pricing.Bond, at: Integers) -> Floats:
            yields = bond.yield_at(since[at], prices[at] / PAR)
            yields = moved_with_curve(bond, curve, since[at], yields, days[at])
            return np.where(since[at] < days[at], PAR * bond.clean_price(days[at], yields), np.nan)

        newer = pl.Series(_by_bond(market, rows, moved), nan_to_null=True).round(8)
        has_moved = pl.Series(newest_rows(curve.dates, days) > newest_rows(curve.dates, since))
        return rows.with_columns(
            price_idr=newer.fill_null(rows["price_idr"]),
            price_origin=pl.when(newer.is_not_null() & has_moved)
            .then(pl.lit("curve"))
            .otherwise("price_origin"),
        )

    def valued(self, market: Market, rows: pl.DataFrame) -> pl.DataFrame:
        days, prices = market.dates[rows["row"].to_numpy()], rows["price_idr"].to_numpy() / PAR
        settled = settlement_days(market, rows)
        eves = np.minimum(market.dates[np.maximum(rows["row"].to_numpy() - 1, 0)], settled)

        def accrued(bond: pricing.Bond, at: Integers) -> Floats:
            # A trade of a day off is booked before any coupon of those days, which the buyer gets.
            passed = bond.payments_left(eves[at]) - bond.payments_left(settled[at])
            return bond.accrued(settled[at]) + np.where(
                settled[at] < days[at], bond.payment * passed, 0
            )

        def duration(bond: pricing.Bond, at: Integers) -> Floats:
            return bond.modified_duration(days[at], bond.yield_at(days[at], prices[at]))

        interest = np.nan_to_num(_by_bond(market, rows, accrued))
        units = rows["units"].fill_null(0).to_numpy()
        value = pl.Series(whole_rupiah(units * np.nan_to_num(prices + interest)))
        maturities = {code: bond.maturity.item() for code, bond in market.bonds.terms.items()}
        code = pl.col("ticker")
        return rows.with_columns(
            value_idr=value,
            accrued_idr=value - worth(rows, 1 / PAR),
            duration=pl.Series(_by_bond(market, rows, duration), nan_to_null=True).round(8),
            maturity=code.replace_strict(maturities, default=None, return_dtype=pl.Date),
            issuer=pl.coalesce(
                pl.when(code.str.contains(GOVERNMENT_CODE)).then(pl.lit(GOVERNMENT)),
                code.replace_strict(market.bonds.issuers, default=None, return_dtype=pl.String),
                "issuer",
            ),
        )

    def carried(self, market: Market, rows: pl.DataFrame) -> pl.DataFrame:
        has_terms = pl.col("maturity").is_not_null()
        return rows.with_columns(
            risk_ticker=pl.when(has_terms).then("ticker"),
            risk_idr=pl.when(has_terms).then("value_idr"),
        )

    def rate_loss(self, market: Market, rows: pl.DataFrame, rise: float) -> Floats:
        days, prices = market.dates[rows["row"].to_numpy()], rows["price_idr"].to_numpy() / PAR

        def fall(bond: pricing.Bond, at: Integers) -> Floats:
            yields = bond.yield_at(days[at], prices[at])
            shocked = bond.dirty_price(days[at], np.maximum(yields + rise, LOWEST_YIELD))
            return bond.dirty_price(days[at], yields) - shocked

        return np.asarray(rows["units"].to_numpy() * np.nan_to_num(_by_bond(market, rows, fall)))


def _by_bond(
    market: Market, rows: pl.DataFrame, work: Callable[[pricing.Bond, Integers], Floats]
) -> Floats:
    """Return a figure for each row, or NaN without terms. `work` gets one bond and its rows."""
    figures = np.full(rows.height, np.nan)
    for code, places in rows.with_row_index("at").group_by("ticker").agg("at").iter_rows():
        if bond := market.bonds.terms.get(code):
            figures[places] = work(bond, np.array(places))
    return figures
