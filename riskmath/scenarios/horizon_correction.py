"""What the VaR of a period longer than a day learns from its own breaches.

    level = 0.98 level + 0.02 (breach - p)        on each day on which a period ends

Periods overlap, so they are breached in runs, and a level that never faded would stay high long
after a fall had ended. The level is added to the one that the one-day VaR has learnt.

Losses are log losses of a book's gross exposure, in whole basis points. The level is rounded
too. That keeps the stored state small, and the same on whichever day the work is resumed.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riskmath.arrays import Floats

GAIN, FADING = 0.02, 0.98
NO_FORECAST = np.iinfo(np.int16).max
LARGEST_POINTS = 30_000


@dataclass(frozen=True)
class HorizonCorrection:
    """The state of one horizon. `level` is books by confidences.

    `waiting` adds an axis with one forecast for each day of the horizon, the oldest first. Each is
    the further loss that would breach it.
    """

    level: Floats
    waiting: NDArray[np.int16]

    @classmethod
    def blank(cls, books: int, confidences: int, days: int) -> "HorizonCorrection":
        shape = books, confidences
        return cls(np.zeros(shape), np.full((*shape, days), NO_FORECAST, dtype=np.int16))

    def after(self, loss: Floats, confidences: ArrayLike) -> "HorizonCorrection":
        """Return the state once each book has lost this share of its exposure in one more day."""
        is_open = self.waiting != NO_FORECAST
        left = np.clip(self.waiting - _points(loss)[:, None, None], -LARGEST_POINTS, LARGEST_POINTS)
        surprise = is_open[..., 0] * ((left[..., 0] < 0) - (1 - np.asarray(confidences)))
        waiting = np.full_like(self.waiting, NO_FORECAST)
        waiting[..., :-1] = np.where(is_open, left, NO_FORECAST)[..., 1:]
        return HorizonCorrection(np.round(FADING * self.level + GAIN * surprise, 5), waiting)

    def with_forecast(self, var: Floats) -> "HorizonCorrection":
        """Return the state with today's VaR, as a share of the exposure. NaN is no forecast."""
        waiting = self.waiting.copy()
        waiting[..., -1] = np.where(np.isnan(var), NO_FORECAST, _points(np.nan_to_num(var)))
        return HorizonCorrection(self.level, waiting)


def _points(loss: Floats) -> Floats:
    return np.asarray(np.minimum(np.rint(-1e4 * np.log1p(-np.minimum(loss, 0.99))), LARGEST_POINTS))
