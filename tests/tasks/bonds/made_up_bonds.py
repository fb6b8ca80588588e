"""A small market of bonds, priced by QuantLib."""

from datetime import date

import numpy as np
import polars as pl
import QuantLib as ql  # noqa: N813

from schemas.calendar import Calendar

DAYS = Calendar().trading_days(date(2024, 9, 2), date(2024, 11, 29))
BONDS = {
    "FR0901": (6.5, date(2034, 5, 15)),
    "FR0902": (8.0, date(2024, 11, 17)),
    "FR0903": (7.0, date(2026, 11, 16)),
    "ZAAA01A": (9.0, date(2027, 3, 20)),
}
"""FR0902 matures on a Sunday, and FR0903 pays a coupon on a Saturday."""
TERMS = "series,coupon,maturity,payments_a_year\n" + "".join(
    f"{code},{coupon},{maturity},2\n" for code, (coupon, maturity) in BONDS.items()
)
_RANDOM = np.random.default_rng(1)
CURVE = dict(zip(DAYS, 0.065 + np.cumsum(_RANDOM.normal(0, 3e-4, len(DAYS))).round(6), strict=True))
"""The yield of a flat curve on each day."""
YIELDS = {day: rate + 0.002 + _RANDOM.normal(0, 2e-4) for day, rate in CURVE.items()}
LAST_PRICED = date(2024, 11, 25)
"""FR0901 has a price at `YIELDS` up to this day. FR0900 has prices and no terms."""


def peer(code):
    coupon, maturity = BONDS[code]
    schedule = ql.MakeSchedule(
        ql.Date(1, 1, 2020), ql.Date.from_date(maturity), ql.Period(6, ql.Months), backwards=True
    )
    return ql.FixedRateBond(0, 100, schedule, [coupon / 100], _COUNT, ql.Unadjusted)


_COUNT = ql.ActualActual(ql.ActualActual.ISMA)


def clean(code, day, rate):
    return ql.BondFunctions.cleanPrice(peer(code), _interest(rate), ql.Date.from_date(day))


def accrued(code, day):
    return peer(code).accruedAmount(ql.Date.from_date(day))


def duration(code, day, rate):
    today = ql.Date.from_date(day)
    return ql.BondFunctions.duration(peer(code), _interest(rate), ql.Duration.Modified, today)


def curve_rows():
    rows = [(day, tenor, 100 * rate) for day, rate in CURVE.items() for tenor in (1, 10)]
    return pl.DataFrame(rows, ["date", "tenor", "yield"], orient="row")


def price_rows():
    rows = [
        (day, "FR0901", clean("FR0901", day, YIELDS[day])) for day in DAYS if day <= LAST_PRICED
    ]
    rows += [(day, "FR0900", 94.5) for day in DAYS]
    return pl.DataFrame(rows, ["date", "series", "price"], orient="row")


def _interest(rate):
    return ql.InterestRate(rate, _COUNT, ql.Compounded, 2)
