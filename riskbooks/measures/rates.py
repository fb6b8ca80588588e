"""What a portfolio loses when yields rise: for one basis point by maturity, or for any rise."""

import numpy as np
import polars as pl

from riskbooks.book import NO_ROWS, Book, Measure
from riskbooks.instruments import HAS_DURATION, Instrument, by_kind
from riskbooks.market import Market
from riskbooks.measures.exposures import rows_of, share_of_value
from riskmath.arrays import Flags, Floats
from riskmath.bonds.pricing import BASIS_POINT, DAYS_A_YEAR

BAND_STARTS = np.array([0, 1, 3, 5, 10, 20])
"""Each band of maturity starts at so many years, and ends where the next starts."""


def durations(book: Book) -> Floats:
    """Return each position's modified duration, or 0 where it has none."""
    return book.positions["duration"].fill_null(0).to_numpy()


def lacks_terms(book: Book) -> Flags:
    """Tell which positions would lose from a rise in yields, by an amount that is not known."""
    is_unknown = HAS_DURATION & pl.col("maturity").is_null() & (pl.col("units") != 0)
    return book.positions.select(is_unknown).to_series().to_numpy()


def rate_losses(book: Book, rise: float) -> Floats:
    """Return each position's loss if all yields rose so much, with each bond valued again."""

    def lost(instrument: Instrument, rows: pl.DataFrame) -> pl.DataFrame:
        return rows.with_columns(loss=instrument.rate_loss(book.market, rows, rise))

    rows = by_kind(book.positions.with_columns(row=pl.lit(book.day, pl.Int64)), lost)
    return rows["loss"].to_numpy()


def _by_maturity(market: Market, book: Book) -> pl.DataFrame:
    held = np.flatnonzero(book.amount * durations(book))
    if not len(held):
        return NO_ROWS
    days_left = book.positions["maturity"].gather(held).to_numpy() - market.dates[book.day]
    band = np.searchsorted(BAND_STARTS, days_left.astype(float) / DAYS_A_YEAR, side="right") - 1
    keys, part = np.unique(book.owner[held] * len(BAND_STARTS) + band, return_inverse=True)
    owner, band = np.divmod(keys, len(BAND_STARTS))
    weighted = np.bincount(part, (book.amount * durations(book))[held]).astype(np.float64)
    return rows_of(
        book,
        owner,
        from_years=BAND_STARTS[band],
        to_years=np.append(BAND_STARTS, np.nan)[band + 1],
        value_idr=np.bincount(part, book.amount[held]),
        duration=share_of_value(weighted, book.value[owner]),
        basis_point_idr=BASIS_POINT * weighted,
    )


RATES = Measure("rates", "portfolio_rates", 1, (), (), _by_maturity)
