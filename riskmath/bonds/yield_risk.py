"""What a bond may lose from a rise in its yield.

A day's change in the yield is the curve's change at the bond's maturity, plus a change of its own:

    x_t       = 0.8 curve_t^2 + 1.45 own_t^2 + 1.1 curve_t own_t
    sigma_t^2 = 0.5 average(x, 0.9) + 0.5 average(x, 0.96)
    VaR       = ln price(y) - ln price(y + q sigma) - carry

Each average is exponential, with the decay shown, and q is a quantile of Student's t with unit
variance. On a day without a price, own_t^2 is that of similar bonds. Over ten days the curve's
changes reinforce each other, and a bond's own changes partly reverse. The constants were chosen on
the government's bonds in 2024.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskmath.arrays import Dates, Flags, Floats
from riskmath.bonds.curve import Curve, carried_yields, is_new, newest_rows
from riskmath.bonds.pricing import BASIS_POINT, DAYS_A_YEAR, Bond
from riskmath.compiled import compiled
from riskmath.distributions import SkewedT
from riskmath.scenarios.shocks import DRAWS, LARGEST_SHOCK, seeded_draws
from riskmath.scenarios.standalone import FORECAST_DAYS

CURVE_WEIGHT, OWN_WEIGHT, CROSS_WEIGHT = 0.8, 1.45, 1.1
FAST_SHARE, FAST_DECAY, SLOW_DECAY = 0.5, 0.9, 0.96
DEGREES_OF_FREEDOM, TEN_DAY_DEGREES_OF_FREEDOM = 3.5, 6.0
CURVE_AUTOCORRELATION, OWN_AUTOCORRELATION = 0.33, -0.15
USUAL_CURVE_CHANGE, USUAL_OWN_CHANGE = 2.7 * BASIS_POINT, 3.3 * BASIS_POINT
"""These daily deviations stand in where there is no curve, and no similar bond has a price."""
LEAST_SIGMA = BASIS_POINT
LEAST_LOSS_KEPT = 0.1
"""Near maturity the interest outweighs any likely loss. This share of the loss is kept anyway."""
LONGEST_GAP = 20
"""After more days than this without a price, the next price says nothing about one day's change."""
MATURITY_BAND, OTHER_FREQUENCY_WEIGHT, USUAL_WEIGHT = 0.5, 0.1, 0.01
CURVE_SHARE, OWN_CORRELATION, MARKET_CORRELATION = 0.5, 0.5, 0.2
"""These shape the shocks that stand in for days without data. The last is with the stock market."""


@dataclass(frozen=True)
class BondHistory:
    """A bond, with its yields on the rising `dates` on which it had a price."""

    bond: Bond
    dates: Dates
    yields: Floats

    @classmethod
    def from_quotes(cls, bond: Bond, dates: Dates, prices: Floats, yields: Floats) -> "BondHistory":
        """Take each yield from its clean price, and the published yield where the price is NaN."""
        solved = np.where(np.isnan(prices), yields, bond.yield_at(dates, prices))
        return cls(bond, dates[dates < bond.maturity], solved[dates < bond.maturity])


@dataclass(frozen=True)
class BondRecord:
    """A bond's history and forecasts, with one row for each of the model's days.

    `yields` are the bond's own where it has had a price, and else the curve's or its coupon.
    `yield_changes` and `log_returns` are NaN on a day with neither a price nor a curve, and the
    returns include interest. `shocks` are standardised returns, with stand-ins on such days.
    `figures` are days by (sigma, VaR, MVaR, ES, ten-day VaR, ten-day ES) by confidences, as log
    losses. MVaR equals VaR. `has_own_change` marks the days on which its own price counted.
    """

    yields: Floats
    yield_changes: Floats
    log_returns: Floats
    shocks: Floats
    figures: Floats
    has_own_change: Flags


@dataclass(frozen=True)
class YieldModel:
    """The risk of any of `histories` on the market's `days`. No figure uses a later day.

    `next_days` has the next trading day after each day, and `market` the stock market's returns.
    """

    days: Dates
    next_days: Dates
    market: Floats
    curve: Curve
    histories: Mapping[str, BondHistory]

    def record(self, code: str, confidences: tuple[float, ...]) -> BondRecord:
        """Return the history and the forecasts of the bond with this code."""
        bond, days = self.histories[code].bond, self.days
        curve, own = self.curve.changes(bond, days), self._own_changes[code]
        has_curve, has_own = np.isfinite(curve), np.isfinite(own)
        similar, similar_squares = self._similar_changes(bond)
        # Without a curve, a bond's own change is its whole change, and so is a similar bond's.
        is_blank = ~has_curve & ~has_own & np.isnan(similar)
        curve_squares = np.where(is_blank, USUAL_CURVE_CHANGE**2, np.nan_to_num(curve**2))
        own_squares = np.where(has_own, own**2, similar_squares)
        curve_variance = _average(curve_squares, SLOW_DECAY, USUAL_CURVE_CHANGE**2)
        own_variance = _average(own_squares, SLOW_DECAY, USUAL_OWN_CHANGE**2)
        sigma = _one_day_sigma(curve_squares, own_squares, np.nan_to_num(curve * own))
        ten_day_sigma = _ten_day_sigma(curve_variance, own_variance, has_curve)

        changes = np.where(has_curve | has_own, np.nan_to_num(curve) + np.nan_to_num(own), np.nan)
        borrowed = self._borrowed_shocks(
            code, _shocks(curve, np.sqrt(curve_variance)), _shocks(similar, np.sqrt(own_variance))
        )
        yields = self._yields(code)
        return BondRecord(
            yields=yields,
            yield_changes=changes,
            log_returns=np.where(np.isnan(changes), np.nan, self._log_returns(code, yields)),
            shocks=np.where(has_own, _shocks(changes, sigma), borrowed),
            figures=self._figures(bond, yields, sigma, ten_day_sigma, np.array(confidences)),
            has_own_change=has_own,
        )

    def _carried(self, code: str) -> Floats:
        each = self.histories[code]
        return carried_yields(each.bond, self.curve, each.dates, each.yields, self.days)

    def _yields(self, code: str) -> Floats:
        bond, carried = self.histories[code].bond, self._carried(code)
        on_curve = self.curve.at(self.days, bond.years_left(self.days))
        return np.where(np.isnan(carried), np.nan_to_num(on_curve, nan=bond.coupon), carried)

    @cached_property
    def _own_changes(self) -> dict[str, Floats]:
        """Each bond's change in yield beyond the curve's, for one day. NaN without a price."""
        changes = {}
        for code, each in self.histories.items():
            changes[code] = np.full(len(self.days), np.nan)
            priced = np.flatnonzero(is_new(each.dates, self.days))
            if len(priced) > 1:
                curve = np.cumsum(np.nan_to_num(self.curve.changes(each.bond, self.days)))
                gaps, moves = np.diff(priced), np.diff((self._carried(code) - curve)[priced])
                changes[code][priced[1:]] = np.where(gaps <= LONGEST_GAP, moves / gaps**0.5, np.nan)
        return changes

    @cached_property
    def _priced_bonds(self) -> tuple[Floats, Floats, Floats]:
        """The own changes and log maturities of all bonds by day, and their payments a year."""
        codes = sorted(self.histories)
        bonds = [self.histories[code].bond for code in codes]
        return (
            np.array([self._own_changes[code] for code in codes]),
            np.array([self._log_maturity(bond) for bond in bonds]),
            np.array([bond.payments_a_year for bond in bonds], dtype=np.float64),
        )

    def _log_maturity(self, bond: Bond) -> Floats:
        return np.log(bond.years_left(self.days) + 0.5)

    def _similar_changes(self, bond: Bond) -> tuple[Floats, Floats]:
        """Return the mean own change of similar bonds, or NaN, and the mean of its square.

        Similar bonds are near in maturity and pay as often, which sets the retail series apart.
        """
        changes, maturities, payments = self._priced_bonds
        weights = np.exp(-0.5 * ((maturities - self._log_maturity(bond)) / MATURITY_BAND) ** 2)
        weights *= np.where(payments == bond.payments_a_year, 1, OTHER_FREQUENCY_WEIGHT)[:, None]
        weights *= np.isfinite(changes)
        total, known = weights.sum(axis=0), np.nan_to_num(changes)
        mean = (weights * known).sum(axis=0) / np.where(total > USUAL_WEIGHT, total, np.nan)
        squares = (weights * known**2).sum(axis=0) + USUAL_WEIGHT * USUAL_OWN_CHANGE**2
        return mean, squares / (total + USUAL_WEIGHT)

    def _borrowed_shocks(self, code: str, curve: Floats, similar: Floats) -> Floats:
        """Return shocks made of the curve's and similar bonds', with seeded draws for the rest."""

        def draws(name: str) -> Floats:
            return seeded_draws(name)[np.arange(len(self.days)) % DRAWS]

        def mixed(share: float, first: Floats, second: Floats) -> Floats:
            return np.asarray(np.sqrt(share) * first + np.sqrt(1 - share) * second)

        market = np.nan_to_num(self.market)
        stocks = -_shocks(market, np.sqrt(_average(market**2, SLOW_DECAY, 1e-4)))
        seeded = mixed(MARKET_CORRELATION**2, stocks, draws("the curve"))
        curve = np.where(np.isfinite(curve), curve, np.where(np.isnan(similar), seeded, similar))
        shared = np.where(np.isnan(similar), draws("all bonds"), similar / OWN_CORRELATION**0.5)
        return mixed(CURVE_SHARE, curve, mixed(OWN_CORRELATION, shared, draws(code)))

    def _log_returns(self, code: str, yields: Floats) -> Floats:
        """Return each day's total return. A first price only sets the level of the yield."""
        history, days = self.histories[code], self.days
        bond, is_priced = history.bond, newest_rows(history.dates, days) >= 0
        with_curve = yields[:-1] + np.nan_to_num(self.curve.changes(bond, days)[1:])
        after = np.where(is_priced[:-1], yields[1:], with_curve)
        coupons = -np.diff(bond.payments_left(days)) * bond.payment
        growth = (bond.dirty_price(days[1:], after) + coupons) / bond.dirty_price(
            days[:-1], yields[:-1]
        )
        return np.append(np.nan, np.log(growth))

    def _figures(
        self, bond: Bond, yields: Floats, sigma: Floats, ten_day_sigma: Floats, confidences: Floats
    ) -> Floats:
        # A bond that has matured keeps the figures of its last day, so that none is zero.
        days = np.minimum(self.days, bond.maturity - 1)[:, None]
        yields, years_left = yields[:, None], bond.years_left(days)
        price = bond.dirty_price(days, yields)
        rate = bond.payments_a_year * np.log1p(yields / bond.payments_a_year)

        def losses(rises: Floats, calendar_days: Floats | float) -> Floats:
            loss = np.log(price / bond.dirty_price(days, yields + rises))
            carry = rate * np.minimum(calendar_days / DAYS_A_YEAR, years_left)
            return np.asarray(np.maximum(loss - carry, LEAST_LOSS_KEPT * loss))

        ahead = (self.next_days - self.days).astype(np.float64)[:, None]
        var, es = (
            losses(sigma[:, None] * tail, ahead) for tail in _tail(confidences, DEGREES_OF_FREEDOM)
        )
        ten_day_var, ten_day_es = (
            losses(ten_day_sigma[:, None] * tail, FORECAST_DAYS * 7 / 5)
            for tail in _tail(confidences, TEN_DAY_DEGREES_OF_FREEDOM)
        )
        price_sigma = bond.modified_duration(days, yields) * sigma[:, None]
        parts = np.broadcast_arrays(price_sigma, var, var, es, ten_day_var, ten_day_es)
        return np.stack(parts, axis=1)


def variance_ratio(autocorrelation: float, days: int) -> float:
    """Return the variance of a sum of AR(1) changes over that of as many independent changes."""
    lags = np.arange(1, days)
    return float(1 + 2 * np.sum((1 - lags / days) * autocorrelation**lags))


def _one_day_sigma(curve_squares: Floats, own_squares: Floats, products: Floats) -> Floats:
    squares = CURVE_WEIGHT * curve_squares + OWN_WEIGHT * own_squares + CROSS_WEIGHT * products
    usual = CURVE_WEIGHT * USUAL_CURVE_CHANGE**2 + OWN_WEIGHT * USUAL_OWN_CHANGE**2
    fast, slow = (_average(squares, decay, usual) for decay in (FAST_DECAY, SLOW_DECAY))
    return np.maximum(np.sqrt(FAST_SHARE * fast + (1 - FAST_SHARE) * slow), LEAST_SIGMA)


def _ten_day_sigma(curve_variance: Floats, own_variance: Floats, has_curve: Flags) -> Floats:
    """Return the deviation of the yield's change. Without a curve, no part is known to reverse."""
    with_curve = _average(has_curve.astype(np.float64), SLOW_DECAY, 0.0)
    own_ratio = 1 + with_curve * (variance_ratio(OWN_AUTOCORRELATION, FORECAST_DAYS) - 1)
    curve_ratio = variance_ratio(CURVE_AUTOCORRELATION, FORECAST_DAYS)
    daily = np.maximum(curve_ratio * curve_variance + own_ratio * own_variance, LEAST_SIGMA**2)
    return np.asarray(np.sqrt(FORECAST_DAYS * daily))


def _shocks(yield_changes: Floats, sigma: Floats) -> Floats:
    """Return each fall in the yield over the deviation that was known the day before."""
    before = np.maximum(np.append(sigma[:1], sigma[:-1]), LEAST_SIGMA)
    return np.asarray(np.clip(-yield_changes / before, -LARGEST_SHOCK, LARGEST_SHOCK))


def _tail(confidences: Floats, freedom: float) -> tuple[Floats, Floats]:
    """Return the quantiles of Student's t with unit variance, and its means beyond them."""
    quantile, mean = SkewedT(freedom).tail(1 - confidences)
    return -quantile, -mean


@compiled
def _average(values: Floats, decay: float, start: float) -> Floats:
    averages, average = np.empty(len(values)), start
    for t, value in enumerate(values):
        average += (1 - decay) * (value - average)
        averages[t] = average
    return averages
