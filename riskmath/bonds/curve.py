"""The government's yield curve, and how a yield moves with it on days without a price."""

from dataclasses import dataclass

import numpy as np

from riskmath.arrays import Dates, Flags, Floats, Integers
from riskmath.bonds.pricing import Bond


@dataclass(frozen=True)
class Curve:
    """The published curves. `yields` are `dates` by `tenors`, which are years to maturity."""

    dates: Dates
    tenors: Floats
    yields: Floats

    @classmethod
    def from_points(cls, dates: Dates, tenors: Floats, yields: Floats) -> "Curve":
        """Make the curves from one row for each day and tenor. A missing tenor is interpolated."""
        days, row = np.unique(dates, return_inverse=True)
        years, column = np.unique(tenors, return_inverse=True)
        table = np.full((len(days), len(years)), np.nan)
        table[row, column] = yields
        for day in np.flatnonzero(np.isnan(table).any(axis=1)):
            known = np.isfinite(table[day])
            table[day] = np.interp(years, years[known], table[day, known])
        return cls(days, years, table)

    def at(self, days: Dates, years: Floats) -> Floats:
        """Return the yield for `years` on the newest curve up to each day, or NaN before the first.

        The curve is straight between its tenors, and flat beyond them.
        """
        if not len(self.dates):
            return np.full(len(days), np.nan)
        rows = newest_rows(self.dates, days)
        place = np.interp(years, self.tenors, np.arange(len(self.tenors)))
        lower, upper = (self.yields[rows, end(place).astype(int)] for end in (np.floor, np.ceil))
        return np.where(rows >= 0, lower + (place % 1) * (upper - lower), np.nan)

    def changes(self, bond: Bond, days: Dates) -> Floats:
        """Return the curve's change at the bond's maturity, from each of `days` to the next.

        The change is NaN on the first day, and on a day that has no new curve.
        """
        years = bond.years_left(days[1:])
        change = self.at(days[1:], years) - self.at(days[:-1], years)
        return np.append(np.nan, np.where(is_new(self.dates, days)[1:], change, np.nan))[
            : len(days)
        ]


def newest_rows(dates: Dates, days: Dates) -> Integers:
    """Return the position of the newest of `dates` up to each day, or -1 where there is none."""
    return np.searchsorted(dates, days, side="right") - 1


def is_new(dates: Dates, days: Dates) -> Flags:
    """Tell whether one of `dates` has come since the day before, for each of `days`."""
    return np.diff(newest_rows(dates, days), prepend=-1) > 0


def carried_yields(bond: Bond, curve: Curve, dates: Dates, yields: Floats, days: Dates) -> Floats:
    """Return the bond's yield on each day: the last known one, plus the curve's change since.

    `yields` are known on `dates`. The result is NaN before the first of them.
    """
    if not len(dates):
        return np.full(len(days), np.nan)
    rows = newest_rows(dates, days)
    return np.where(
        rows >= 0, moved_with_curve(bond, curve, dates[rows], yields[rows], days), np.nan
    )


def moved_with_curve(bond: Bond, curve: Curve, since: Dates, yields: Floats, days: Dates) -> Floats:
    """Add to each yield the curve's change from `since` to its day, at the bond's maturity.

    A yield from before the first curve moves from that curve on.
    """
    if not len(curve.dates):
        return yields
    years = bond.years_left(days)
    change = curve.at(days, years) - curve.at(np.maximum(since, curve.dates[0]), years)
    return np.asarray(yields + np.nan_to_num(change))
