"""What every forecasting model is given, and what it gives back."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

import numpy as np

from riskmath.arrays import Dates, Flags, Floats, Labels
from riskmath.checks import MIN_RETURNS

if TYPE_CHECKING:
    from riskmath.factors.market import Market

STILL = f"the price has not moved in {MIN_RETURNS} traded days"
SHORT_HISTORY = f"fewer than {MIN_RETURNS} returns"
UNFITTED = "the fit did not converge"
SMALLEST_LOSS = 1e-4
"""The floor for a series that has no price tick, such as a portfolio."""
HORIZON = 10
"""The traded days of the longer figures."""
ROUNDING_MARGIN = 1 + 1e-9
"""Lifts a figure that a fall can equal exactly, so that rounding never makes that fall a breach."""


@dataclass(frozen=True)
class History:
    """One stock's traded days that have a return, oldest first. NaN marks an unknown value.

    `high` and `low` are on the scale of `returns`: measured from the day's reference price, so
    no split shows in them. `tick` is the loss from a fall of one price tick after that close.
    """

    dates: Dates
    returns: Floats
    high: Floats
    low: Floats
    close: Floats
    volume: Floats
    tick: Floats

    @classmethod
    def from_returns(cls, dates: Dates, returns: Floats) -> History:
        """A series with no prices behind it, such as a factor's or a portfolio's returns."""
        unknown = np.full(len(returns), np.nan)
        return cls(dates, returns, unknown, unknown, unknown, unknown, np.zeros(len(returns)))


@dataclass(frozen=True)
class Limits:
    """What the exchange lets a stock lose, as known at the close of each day of its history.

    `largest[t, d]` is the log loss from falling by the limit on each of the next d + 1 days, and 0
    at the lowest price. `locked` marks a close at the lower limit without a bid. `queued` marks one
    behind which sellers have waited for longer: the second such fall in a row, or a close at a
    lowest price that the rules are about to remove. On a `passed` day, prices fell beyond the limit
    that was assumed.
    """

    largest: Floats
    locked: Flags
    queued: Flags
    passed: Flags

    @classmethod
    def unknown(cls, days: int) -> Limits:
        never = np.zeros(days, dtype=bool)
        return cls(np.full((days, HORIZON), np.inf), never, never, never)

    def __getitem__(self, days: slice | Flags) -> Limits:
        return Limits(self.largest[days], self.locked[days], self.queued[days], self.passed[days])


@dataclass(frozen=True)
class Request:
    """Forecasts wanted at the close of days `start <= i < stop`, each from `history[: i + 1]`.

    `checkpoint` is the one that this model returned for day `start - 1` on the same data, if
    there is one. It only saves time: the figures are the same without it.
    """

    history: History
    start: int
    stop: int
    confidences: tuple[float, ...]
    window: int = 1000
    market: Market | None = None
    checkpoint: Floats | None = None
    limits: Limits | None = None

    @property
    def days(self) -> int:
        return self.stop - self.start

    @property
    def day_limits(self) -> Limits:
        """Those of the requested days."""
        if self.limits is None:
            return Limits.unknown(self.days)
        return self.limits[self.start : self.stop]

    @property
    def floor(self) -> Floats:
        """The smallest figure of each requested day: one price tick."""
        return floor_of(self.history.tick[self.start : self.stop])

    def cap(self, horizon: int) -> Floats:
        """The largest over `horizon` days: the exchange's limit, or a fall to Rp1.

        Risk is never zero, so even at the lowest price it leaves room for a tick a day.
        """
        close = self.history.close[self.start : self.stop]
        to_one_rupiah = np.log(np.where(close >= 1, close, np.inf))
        limit = self.day_limits.largest[:, horizon - 1] * ROUNDING_MARGIN
        limit = np.maximum(limit, np.sqrt(horizon) * self.floor)
        limit = np.minimum(limit, to_one_rupiah * ROUNDING_MARGIN)
        return np.asarray(np.maximum(limit, self.floor))


def floor_of(tick: Floats) -> Floats:
    return np.maximum(tick * ROUNDING_MARGIN, SMALLEST_LOSS)


@dataclass(frozen=True)
class Forecasts:
    """One row a requested day; risk figures have one column a confidence, in rising order.

    A day that the model cannot forecast has NaN figures, and the caller falls back on a simpler
    model. `reason` is None where the model ran as specified, else it says what was done instead.
    `parameters` has a column for each of `parameter_names`, NaN where a day's model lacks it.
    The ten-day figures are NaN on days that were not simulated.
    """

    mean: Floats
    sigma: Floats
    var: Floats
    mvar: Floats
    es: Floats
    mvar_method: Labels
    reason: Labels
    specification: Labels
    loglikelihood: Floats
    parameter_names: tuple[str, ...]
    parameters: Floats
    ten_day_var: Floats
    ten_day_es: Floats
    checkpoint: Floats | None = None

    @classmethod
    def blank(cls, request: Request, parameter_names: tuple[str, ...] = ()) -> Forecasts:
        """Rows of NaN and None, for a model to fill in."""
        days = request.days
        by_confidence = (days, len(request.confidences))
        return cls(
            mean=np.full(days, np.nan),
            sigma=np.full(days, np.nan),
            var=np.full(by_confidence, np.nan),
            mvar=np.full(by_confidence, np.nan),
            es=np.full(by_confidence, np.nan),
            mvar_method=np.full(days, None, dtype=object),
            reason=np.full(days, None, dtype=object),
            specification=np.full(days, None, dtype=object),
            loglikelihood=np.full(days, np.nan),
            parameter_names=parameter_names,
            parameters=np.full((days, len(parameter_names)), np.nan),
            ten_day_var=np.full(by_confidence, np.nan),
            ten_day_es=np.full(by_confidence, np.nan),
        )


class Model(Protocol):
    """A frozen dataclass. When its `repr` or its revision changes, its history is refitted.

    It is given the market or the limits if it has a true `uses_market` or `uses_limits`, and is
    asked about days before the 250th return if it has a lower `fewest_returns`.
    """

    def walk(self, request: Request) -> Forecasts:
        """Forecast each requested day. A day's row must not depend on `start` or `stop`."""
        ...
