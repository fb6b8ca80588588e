"""The factors as every stock sees them: joined by date, and only once they were known."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from riskmath.arrays import Dates, Flags, Floats, Integers
from riskmath.fingerprints import Fingerprints, running_fingerprints, text_fingerprint

MARKET_INDEX = "IHSG"
POLICY_RATE = "BI_RATE"
TRADING_DAYS_A_YEAR = 252


@dataclass(frozen=True)
class Factor:
    """One factor's values in the order in which they became known, one at most a day.

    A value counts as current from `known_on` until `stale_on`. `mean` and `sigma` are the
    forecast, made on `known_on`, of the next trading day's return; NaN where there is none.
    """

    name: str
    is_rate: bool
    known_on: Dates
    stale_on: Dates
    values: Floats
    mean: Floats
    sigma: Floats

    @classmethod
    def from_values(
        cls, name: str, known_on: Dates, values: Floats, *, is_rate: bool, stale_after: int
    ) -> Factor:
        """A factor with no forecasts yet, whose values last for `stale_after` more weekdays."""
        stale_on = np.busday_offset(known_on, stale_after + 1, roll="backward")
        unknown = np.full(len(values), np.nan)
        return cls(name, is_rate, known_on, stale_on, values, unknown, unknown)

    def level(self, values: Floats) -> Floats:
        """What returns are differences of. A rate can be zero or negative, so it has no log."""
        return values / 100 if self.is_rate else np.log(values)

    def latest(self, dates: Dates) -> Integers:
        """The position of the newest value known on each date; -1 before the first."""
        return np.searchsorted(self.known_on, dates, side="right") - 1

    def current(self, dates: Dates) -> tuple[Integers, Flags]:
        """`latest`, and whether that value exists and is not stale."""
        positions = self.latest(dates)
        return positions, (positions >= 0) & (dates < self.stale_on[positions])

    def returns_between(self, dates: Dates) -> Floats:
        """The return from each date's predecessor to it; NaN unless current at both ends."""
        positions, current = self.current(dates)
        levels = np.where(current, self.level(self.values[positions]), np.nan)
        return np.diff(levels, prepend=np.nan)

    def forecast(self, dates: Dates) -> tuple[Floats, Floats]:
        """Mean and sigma of the next trading day's return; NaN where the factor is stale."""
        positions, current = self.current(dates)
        mean, sigma = np.where(current, [self.mean[positions], self.sigma[positions]], np.nan)
        return mean, sigma

    def staleness(self, day: np.datetime64) -> str | None:
        """What to tell the user if the factor is stale on that day."""
        (position,), (current,) = self.current(np.array([day]))
        if current or position < 0:
            return None
        return f"{self.name} is stale: its last value became known on {self.known_on[position]}"

    def fingerprints(self) -> Fingerprints:
        """For each value, a hash of the factor's name, of the value and of all before it."""
        return running_fingerprints(self.known_on, self.values) ^ text_fingerprint(self.name)


@dataclass(frozen=True)
class Market:
    """Every factor, with its forecasts. Made once a run and shared by all fitting tasks.

    `correlations[i]` is between the factors' daily returns up to `correlation_dates[i]`.
    `risk_free_rate`, in percent a year, stands in until the policy rate is known.
    `settings` is any text that changes whenever a setting behind the forecasts does.
    """

    factors: tuple[Factor, ...] = ()
    correlation_dates: Dates = field(default_factory=lambda: np.empty(0, "datetime64[D]"))
    correlations: Floats = field(default_factory=lambda: np.empty((0, 0, 0)))
    risk_free_rate: float = 0.0
    settings: str = ""

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(factor.name for factor in self.factors)

    def __getitem__(self, name: str) -> Factor:
        return self.factors[self.names.index(name)]

    def risk_free(self, dates: Dates) -> Floats:
        """The riskless log return from each date to the next trading day.

        A policy rate holds until it is changed, so the newest one is used however old it is.
        """
        percent = np.full(len(dates), self.risk_free_rate)
        if POLICY_RATE in self.names:
            positions = self[POLICY_RATE].latest(dates)
            percent = np.where(positions >= 0, self[POLICY_RATE].values[positions], percent)
        return np.asarray(np.log1p(percent / 100) / TRADING_DAYS_A_YEAR)

    def covariance(self, names: tuple[str, ...], dates: Dates) -> Floats:
        """The factors' covariance matrix for the trading day after each date.

        The row and column of a factor that has no forecast on a date are NaN.
        """
        columns = np.array([self.names.index(name) for name in names])
        rows = np.searchsorted(self.correlation_dates, dates, side="right") - 1
        correlation = np.full((len(dates), len(names), len(names)), np.nan)
        correlation[rows >= 0] = self.correlations[np.ix_(rows[rows >= 0], columns, columns)]
        sigma = np.column_stack([self[name].forecast(dates)[1] for name in names])
        return np.asarray(correlation * sigma[:, :, None] * sigma[:, None, :])

    def digest(self, dates: Dates) -> Fingerprints:
        """For each date, a hash of the settings and of every factor value known by then."""
        total = np.full(len(dates), text_fingerprint(self.settings))
        for factor in self.factors:
            positions = factor.latest(dates)
            total += np.where(positions >= 0, factor.fingerprints()[positions], np.uint64(0))
        return total
