"""What a rebalance's weights must keep to. Weights are shares of the portfolio's value."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import sqrt

import numpy as np

from riskmath.arrays import Flags, Floats, Integers, Labels


@dataclass(frozen=True)
class Cap:
    """For each subject, the sum over its stocks of `max(weight - free, 0)` is at most `most`.

    `subject` numbers each stock's issuer, sector or group, and is -1 where a stock does not count.
    """

    subject: Integers
    most: Floats
    free: Floats | float = 0.0

    def figure(self, weights: Floats) -> Floats:
        counted = np.maximum(weights - self.free, 0)
        return np.bincount(self.subject + 1, counted, len(self.most) + 1)[1:].astype(float)


@dataclass(frozen=True)
class Deviation:
    """sqrt((w - centre)' covariance (w - centre) + untracked), the deviation of a day's return.

    Against a benchmark, `centre` is the mix of these stocks that follows it best, and `untracked`
    is the variance that even this mix leaves.
    """

    covariance: Floats
    centre: Floats | float = 0.0
    untracked: float = 0.0

    @classmethod
    def against(cls, covariance: Floats, with_benchmark: Floats, variance: float) -> Deviation:
        """From each stock's covariance with a benchmark, and the benchmark's own variance."""
        centre = np.asarray(np.linalg.lstsq(covariance, with_benchmark)[0], np.float64)
        return cls(covariance, centre, max(variance - float(centre @ with_benchmark), 0.0))

    def of(self, weights: Floats) -> float:
        apart = weights - self.centre
        return sqrt(max(float(apart @ self.covariance @ apart), 0.0) + self.untracked)


@dataclass(frozen=True)
class Ceiling:
    """A deviation is at most `most`, which has one element."""

    deviation: Deviation
    most: Floats

    def figure(self, weights: Floats) -> Floats:
        return np.array([self.deviation.of(weights)])


@dataclass(frozen=True)
class Constraints:
    """Limits on the weights, beside `w >= 0` and `sum(w) = invested`. None is no limit.

    Turnover is the weight sold, so investing cash never counts. `max_trade` bounds each stock's
    change in weight. A `frozen` stock cannot trade: it keeps its weight, even above a cap. One
    that is `leaving` the universe is sold as far as `max_trade` allows. A stock whose sector is
    None belongs to no sector. `mandate` has the portfolio's limits, by name.
    """

    max_weight: float | None = None
    max_sector_weight: float | None = None
    max_turnover: float | None = None
    max_var: float | None = None
    max_trade: Floats | None = None
    sectors: Labels | None = None
    frozen: Flags | None = None
    leaving: Flags | None = None
    mandate: Mapping[str, Cap | Ceiling] = field(default_factory=dict)
    invested: float = 1.0

    def by_name(self, held: Floats) -> dict[str, Cap | Ceiling]:
        """The mandate, with `max_weight` and `max_sector_weight` in the same form."""
        nobody = np.zeros(len(held), dtype=bool)
        frozen = nobody if self.frozen is None else self.frozen
        leaving = nobody if self.leaving is None else self.leaving
        caps: dict[str, Cap | Ceiling] = {}
        if self.max_weight is not None:
            stock = np.where(frozen | leaving, -1, np.arange(len(held)))
            caps["max_weight"] = Cap(stock, np.full(len(held), self.max_weight))
        if self.max_sector_weight is not None and self.sectors is not None:
            sector, names = numbered(self.sectors)
            stuck = Cap(sector, np.zeros(len(names))).figure(held * frozen)
            caps["max_sector_weight"] = Cap(sector, np.maximum(stuck, self.max_sector_weight))
        return caps | dict(self.mandate)


def numbered(labels: Labels) -> tuple[Integers, list[str]]:
    """Each label's place among the sorted labels, and those labels. None gets -1."""
    names = sorted(set(labels) - {None})
    places = {None: -1} | {name: place for place, name in enumerate(names)}
    return np.array([places[label] for label in labels], dtype=np.int64), names
