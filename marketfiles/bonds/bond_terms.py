"""Fills in the terms that a file leaves out, where a bond's code and its figures tell them."""

import datetime as dt

import numpy as np
import polars as pl

from riskmath.bonds.pricing import DAYS_A_YEAR, Bond
from schemas.bond_codes import COMPANY_CODE, GOVERNMENT, GOVERNMENT_CODE, RETAIL_CODE

USUAL_DAYS_OF_MONTH = (15, 10)
"""The government's bonds mature on the 15th, and its retail sukuk on the 10th."""
ROUNDING_DAYS = 2
"""Years with two decimals give a date to within this many days."""
LARGEST_PRICE_ERROR = 0.005

_GOVERNMENT_NAMES = (
    r"(?i)^(the )?(government|govt?\.?|pemerintah|negara|republic of indonesia|republik indonesia"
    r"|indonesian? government|ri|sbn|sbsn|sun)( (of )?(ri|(republik )?indonesia))?$"
)
_CODE = pl.col("ticker")
_IS_GOVERNMENT = _CODE.str.contains(GOVERNMENT_CODE)

ISSUER = (
    pl.when(_IS_GOVERNMENT | pl.col("issuer").str.contains(_GOVERNMENT_NAMES))
    .then(pl.lit(GOVERNMENT))
    .otherwise(pl.coalesce("issuer", _CODE.str.extract(COMPANY_CODE)))
)
USUAL_PAYMENTS = (
    pl.when(_CODE.str.contains(RETAIL_CODE))
    .then(12)
    .when(ISSUER == GOVERNMENT)
    .then(2)
    .otherwise(4)
)


def estimated_maturities(rows: pl.DataFrame) -> pl.Series:
    """Work out each government bond's maturity from the years that it has left.

    The result is null unless those terms give the row's own price from its yield.
    """
    names = ("date", "years_left", "coupon", "payments_a_year", "price", "yield")
    needed = rows.select(pl.when(_IS_GOVERNMENT).then(name).alias(name) for name in names)
    found = [None if None in row else _maturity(*row) for row in needed.iter_rows()]
    return pl.Series(found, dtype=pl.Date)


def _maturity(
    day: dt.date, years: float, coupon: float, payments: int, price: float, rate: float
) -> dt.date | None:
    middle = day + dt.timedelta(round(years * DAYS_A_YEAR))
    near = (middle + dt.timedelta(off) for off in range(-ROUNDING_DAYS, ROUNDING_DAYS + 1))
    maturity = next((each for each in near if each.day in USUAL_DAYS_OF_MONTH), middle)
    bond = Bond(coupon, np.datetime64(maturity), payments)
    error = 100 * bond.clean_price(np.array([day], "M8[D]"), rate)[0] - price
    return maturity if abs(error) <= LARGEST_PRICE_ERROR else None
