"""The price, yield, accrued interest and duration of a bond with a fixed coupon.

With f payments a year, coupon c, yield y, and a the share of the current period that is left
(actual days over actual days):

    dirty   = sum over k = 0, 1, ... of cash flow_k / (1 + y / f)^(a + k)
    accrued = (c / f) (1 - a)
    clean   = dirty - accrued

Prices are fractions of par, and rates are fractions a year. A bond is valued on the day itself, so
on a coupon's date that coupon has been paid. Days, yields and prices broadcast against each other.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from riskmath.arrays import Dates, Floats, Integers

PAYMENTS_A_YEAR = (1, 2, 3, 4, 6, 12)
DAYS_A_YEAR = 365
BASIS_POINT = 1e-4
_STEP = 1e-6
_MOST_ITERATIONS = 60


@dataclass(frozen=True)
class Bond:
    """A bond's terms. Its coupon dates are counted back from `maturity` in whole months."""

    coupon: float
    maturity: np.datetime64
    payments_a_year: int

    @classmethod
    def of(cls, terms: Mapping[str, Any]) -> "Bond":
        """Make a bond from a row that has its coupon, maturity and payments_a_year."""
        return cls(terms["coupon"], np.datetime64(terms["maturity"]), terms["payments_a_year"])

    @property
    def payment(self) -> float:
        """One coupon, as a fraction of par."""
        return self.coupon / self.payments_a_year

    def years_left(self, days: Dates) -> Floats:
        """Return the years from each day to maturity, or 0 after it."""
        return np.asarray(np.maximum((self.maturity - days).astype(np.float64), 0) / DAYS_A_YEAR)

    def payments_left(self, days: Dates) -> Integers:
        """Count the coupons that are paid after each day."""
        months = (self.maturity.astype("M8[M]") - days.astype("M8[M]")).astype(np.int64)
        periods = months // (12 // self.payments_a_year)
        return np.asarray(np.maximum(periods + (self._coupon_date(periods) > days), 0))

    def coupon_dates(self, after: np.datetime64) -> Dates:
        """Return the dates of the coupons that are paid after that day. The last is maturity."""
        return self._coupon_date(np.arange(int(self.payments_left(np.asarray(after))))[::-1])

    def accrued(self, days: Dates) -> Floats:
        """Return the interest earned since the last coupon, which is 0 from maturity on."""
        return self.payment * (1 - self._period(days)[0])

    def dirty_price(self, days: Dates, yields: ArrayLike) -> Floats:
        """Return the price with accrued interest. From maturity on it is par."""
        return np.exp(self._log_price(*self._period(days), self._growth(yields)))

    def clean_price(self, days: Dates, yields: ArrayLike) -> Floats:
        """Return the price as it is quoted, without accrued interest."""
        return self.dirty_price(days, yields) - self.accrued(days)

    def modified_duration(self, days: Dates, yields: ArrayLike) -> Floats:
        """Return -d ln(dirty price) / d yield, in years."""
        growth = self._growth(yields)
        periods = self._mean_periods(*self._period(days), growth)
        return np.asarray(periods / self.payments_a_year / np.exp(growth))

    def yield_at(self, days: Dates, clean_prices: ArrayLike) -> Floats:
        """Return the yield that gives each clean price, or NaN from maturity on.

        The log of the price is convex in ln(1 + y / f), so Newton's method needs no bracket.
        """
        left, count = self._period(days)
        target = np.log(np.where(count > 0, np.asarray(clean_prices) + self.accrued(days), np.nan))
        growth = np.full(target.shape, np.log1p(self.payment))
        for _ in range(_MOST_ITERATIONS):
            error = self._log_price(left, count, growth) - target
            growth = growth + error / self._mean_periods(left, count, growth)
            if not (np.abs(error) > 1e-13).any():
                break
        return np.asarray(self.payments_a_year * np.expm1(growth))

    def _coupon_date(self, periods_back: Integers) -> Dates:
        """Return coupon dates. In a month that lacks maturity's day, it is the month's last."""
        last_month = self.maturity.astype("M8[M]")
        months = last_month - periods_back * (12 // self.payments_a_year)
        same_day = months.astype("M8[D]") + (self.maturity - last_month.astype("M8[D]"))
        return np.asarray(np.minimum(same_day, (months + 1).astype("M8[D]") - 1))

    def _period(self, days: Dates) -> tuple[Floats, Integers]:
        """Return the share of the current period that is left, and the coupons to come."""
        count = self.payments_left(days)
        start, end = self._coupon_date(count), self._coupon_date(count - 1)
        return np.where(count > 0, (end - days) / (end - start), 1.0), count

    def _growth(self, yields: ArrayLike) -> Floats:
        return np.asarray(np.log1p(np.asarray(yields) / self.payments_a_year))

    def _log_price(self, left: Floats, count: Integers, growth: Floats) -> Floats:
        """Return ln(dirty price), with the coupons summed as a geometric series."""
        rate = np.where(growth == 0, 1e-300, growth)
        annuity = np.expm1(-count * rate) / np.expm1(-rate)
        at_next_coupon = self.payment * annuity + np.exp(-(count - 1) * rate)
        return np.where(count > 0, np.log(at_next_coupon) - left * rate, 0.0)

    def _mean_periods(self, left: Floats, count: Integers, growth: Floats) -> Floats:
        """Return Macaulay's duration in coupon periods, as the slope of the log price."""
        lower, upper = (self._log_price(left, count, growth + step) for step in (-_STEP, _STEP))
        return (lower - upper) / (2 * _STEP)
