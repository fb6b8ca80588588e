"""Walks along traded closes, and holds back those that are far from the last trusted one."""

from dataclasses import dataclass
from math import isnan, log

import numpy as np
import polars as pl
from numpy.typing import NDArray

from schemas.exchange import price_limits
from schemas.settings.exchange import ExchangeSettings
from tasks.returns.moves import (
    SPLIT_RATIOS,
    USUAL_LIMIT,
    Flags,
    Floats,
    is_plausible,
    nearest_ratio,
)

WIDEST_LIMIT = 0.35
"""The daily limit by which a close is judged after missing days."""

FIRST_DAY_LIMIT = 0.65
"""A new listing's limits have been twice the usual ones."""

SPLIT_TOLERANCE = 0.15
"""A lasting jump within this log distance of a usual split ratio is named as a split."""

WRONG_SCALES = (100, 1000)
SCALE_TOLERANCE = 0.3
WRONG_SCALE_DAYS = 5
"""After so many rows at the new scale, it is taken to be the right one."""

CAUSES = {
    "jump": "far beyond the daily limit",
    "spike": "far beyond the daily limit, and reversed at once",
    "unapplied_split": "like a split that the source has not applied",
    "wrong_scale": "like a misplaced decimal mark",
}


@dataclass
class TradedCloses:
    """The traded rows of many series, end to end."""

    close: Floats
    previous: Floats
    """The exchange's reference price. NaN for other sources."""
    last: Floats
    """The last close on this row's split basis, from its own series or another. NaN if none."""
    ratio: Floats
    """The split that the series shows between the row above and this one."""
    limit: Floats
    follows: Flags
    """Whether the row above is the last trade of the same series."""
    is_frozen: Flags
    is_released: Flags
    reference: Floats
    """The price by which the close is judged."""
    origin: NDArray[np.int64]
    """The last trusted row before it, or -1."""
    held: dict[int, str]
    """The rule that each held row broke."""

    @classmethod
    def of(cls, traded: pl.DataFrame, rules: ExchangeSettings) -> "TradedCloses":
        close, previous, ratio, follows, other = (
            traded[name].to_numpy()
            for name in ("close", "previous", "ratio", "follows", "other_close")
        )
        own = np.where(follows, np.roll(close, 1) / ratio, np.nan)
        with np.errstate(divide="ignore", invalid="ignore"):
            # Another source may be on another split basis, so a series' own close can overrule it.
            uses_other = ~np.isnan(other) & (~follows | is_plausible(close, other, USUAL_LIMIT))
            last = np.where(uses_other, other, own)
            reference = np.where(np.isnan(previous), last, previous)
            highest = price_limits(reference, traded["date"].to_numpy(), rules).highest
            rise = np.where(traded["is_factor"], 0, highest / reference - 1)
        least = np.where(traded["skips_days"], WIDEST_LIMIT, USUAL_LIMIT)
        return cls(
            close=close,
            previous=previous,
            last=last,
            ratio=ratio,
            limit=np.where(np.isnan(last), FIRST_DAY_LIMIT, np.clip(rise, least, FIRST_DAY_LIMIT)),
            follows=follows,
            is_frozen=traded["is_frozen"].to_numpy(),
            is_released=traded["released"].to_numpy(),
            reference=reference,
            origin=np.where(follows & ~uses_other, np.arange(len(close)) - 1, -1),
            held={},
        )

    def judge(self) -> None:
        """Nearly every row passes at a glance. Each of the others starts a walk, row by row."""
        with np.errstate(divide="ignore", invalid="ignore"):
            is_odd = ~is_plausible(self.close, self.reference, self.limit)
            # A row whose reference price has the wrong scale too looks fine by itself.
            is_odd |= np.abs(np.log(self.close / self.last)) > log(min(WRONG_SCALES) / 2)
        judged = -1
        for row in np.flatnonzero((is_odd | self.is_frozen) & ~self.is_released).tolist():
            if row > judged:
                judged = self._walk(row)

    def explain(self, row: int) -> tuple[str, str]:
        rule = self.held[row]
        if rule == "frozen":
            return rule, "the prices and the volume repeat those of the day before"
        times = self.close[row] / self.reference[row]
        return rule, f"the close is {times:.3g} times {self.reference[row]:,.6g}, {CAUSES[rule]}"

    def _walk(self, start: int) -> int:
        """Hold rows from `start` until one can be trusted, and give the last row judged."""
        origin = int(self.origin[start])
        trusted = self.previous[start] if isnan(self.last[start]) else self.last[start]
        for row in range(start, len(self.close)):
            if row > start:
                if not self.follows[row]:
                    return row - 1
                trusted /= self.ratio[row]
            self.origin[row] = origin
            self.reference[row] = trusted if isnan(self.previous[row]) else self.previous[row]
            scale = nearest_ratio(self.close[row] / trusted, WRONG_SCALES, SCALE_TOLERANCE)
            if self.is_released[row]:
                return row
            if self.is_frozen[row]:
                self.held[row] = "frozen"
            elif not isnan(scale) and row - start < WRONG_SCALE_DAYS:
                self.held[row], self.reference[row] = "wrong_scale", trusted
            elif self._accepts(row, start, trusted):
                return row
            else:
                self.held[row] = "jump"
        return len(self.close) - 1

    def _accepts(self, row: int, start: int, trusted: float) -> bool:
        """Accept a close that is back at the trusted level, or stays at the held one."""
        close, last = self.close[row], self.close[row - 1] / self.ratio[row]
        stays = row > start and abs(log(close / last)) < abs(log(close / trusted))
        reference = last if stays and isnan(self.previous[row]) else self.reference[row]
        if not is_plausible(close, reference, self.limit[start]):
            return False
        if stays:
            self.reference[row], self.origin[row] = reference, row - 1
        if row > start and self.held[row - 1] == "jump":
            if not stays:
                self.held[row - 1] = "spike"
            elif not isnan(nearest_ratio(last / trusted, SPLIT_RATIOS, SPLIT_TOLERANCE)):
                self.held[row - 1] = "unapplied_split"
        return True
