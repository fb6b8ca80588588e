"""Which stocks cannot be sold on a day, why, and since when. `riskmath.trapped` has the rules."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskbooks.market.panel import Panel, latest
from riskmath.arrays import Flags, Floats, Integers, Labels
from riskmath.trapped import SUSPENDED_FROM, trap
from schemas.exchange import lowest_price

SMALLEST_LIMIT = 0.01
"""A close that fell by less than this is at no daily limit, unless it is the lowest price."""


@dataclass(frozen=True)
class Trapped:
    """The state of some stocks on some days.

    `why` is suspended, floor, locked or None, and `since` is the row on which that began.
    `halt_cap` is the largest one-day log loss of a suspended stock, and NaN where that is the limit
    `largest_loss` of its last trade.
    """

    why: Labels
    since: Integers
    idle_days: Integers
    largest_loss: Floats
    halt_cap: Floats

    @property
    def is_trapped(self) -> Flags:
        return self.since >= 0

    @property
    def is_suspended(self) -> Flags:
        return self.idle_days >= SUSPENDED_FROM


class Traps:
    """The exchange's limits are read only for the stocks whose prices look as if they were held."""

    def __init__(self, panel: Panel) -> None:
        self._panel = panel
        self._is_read = np.zeros(len(panel.tickers), dtype=bool)
        self._locked_since = np.full(panel.close.shape, -1, dtype=np.int32)
        self._limits: dict[int, Floats] = {}

    def at(self, rows: int | Integers, columns: Integers) -> Trapped:
        """Return the state of each cell. The column -1 is no stock, and is never trapped."""
        panel, rows = self._panel, np.broadcast_to(rows, columns.shape)
        last = np.where(columns >= 0, self._last_return[rows, columns], -1)
        idle = np.where(last >= 0, rows - last, 0)
        is_suspended = idle >= SUSPENDED_FROM
        is_suspect = (last >= 0) & (is_suspended | self._may_be_locked(last, columns))
        if (is_suspect & ~self._is_read[columns]).any():
            self._read(np.unique(columns[columns >= 0]), int(last[is_suspect].min()))
        locked_since = np.where(is_suspect, self._locked_since[last, columns], -1)
        limits = np.full((2, len(columns)), np.nan)
        for at in np.flatnonzero(is_suspended):
            limits[:, at] = self._limits[columns[at]][(0, 1), (last[at], rows[at])]
        why = trap(idle, locked_since >= 0, panel.log_return[last, columns])
        return Trapped(why, np.where(is_suspended, last + 1, locked_since), idle, *limits)

    @cached_property
    def _last_return(self) -> Integers:
        return latest(np.isfinite(self._panel.log_return))

    def _may_be_locked(self, rows: Integers, columns: Integers | slice) -> Flags:
        panel = self._panel
        close, previous = panel.close[rows, columns], panel.previous[rows, columns]
        lowest = self._lowest[rows] if isinstance(columns, np.ndarray) else self._lowest[rows, None]
        is_low = ~(close > previous * (1 - SMALLEST_LIMIT)) | (close <= lowest)
        return np.asarray(is_low & np.isnan(panel.quoted("bid")[rows, columns]))

    @cached_property
    def _lowest(self) -> Floats:
        return np.asarray(lowest_price(self._panel.dates, self._panel.rules), dtype=np.float64)

    def _read(self, columns: Integers, first: int) -> None:
        """Read at once all of these stocks that a later day may ask for, which saves queries."""
        panel, rows = self._panel, np.arange(first, len(self._panel.days))
        has_return = np.isfinite(panel.log_return[first:])
        is_suspect = np.asarray((~has_return | self._may_be_locked(rows, slice(None))).any(axis=0))
        columns = columns[is_suspect[columns] & ~self._is_read[columns]]
        found = panel.source.limits([panel.tickers[column] for column in columns])
        for column in columns:
            if (own := found.get(panel.tickers[column])) is None:
                continue
            traded = np.flatnonzero(np.isfinite(panel.log_return[:, column]))
            locked = own.locked[: len(traded)]
            starts = np.minimum(latest(~locked[:, None])[:, 0] + 1, len(traded) - 1)
            self._locked_since[traded, column] = np.where(locked, traded[starts], -1)
            self._limits[column] = np.full((2, len(panel.days)), np.nan)
            self._limits[column][0, traded] = own.largest_loss[: len(traded)]
            self._limits[column][1] = own.halt_caps
        self._is_read[columns] = True
