"""The arithmetic of a limit, for any number of portfolios at one close.

A limit has a figure for each of its subjects, a constraint for the optimiser, and a least trade
that cures a breach. `Sum` is the form of every limit on amounts held. Those on risk take their
figures from the risk models, and share `least_sales` with it.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from riskmath.arrays import Flags, Floats, Integers
from riskmath.portfolios.constraints import Cap, Deviation

ROUNDING = 1e-9
"""A figure is not beyond its bound by less than this share of it."""
SWAP = 0.002
"""The share of the value that one step of `least_swaps` trades."""
ENDLESS = 100.0
"""A weight that no portfolio reaches. A larger one would only cost the solver its accuracy."""


@dataclass(frozen=True)
class Positions:
    """`value` is each portfolio's net value in rupiah. The other arrays have one element a
    position, in the order of `owner`, the portfolio's number.

    `asset` numbers what is held, and `amount` is its value, negative if it is short. `lot` is the
    value of one lot, and NaN for what cannot be traded on the exchange that day.
    """

    value: Floats
    owner: Integers
    asset: Integers
    amount: Floats
    lot: Floats

    def totals(self, of_positions: Floats) -> Floats:
        return np.bincount(self.owner, of_positions, len(self.value)).astype(float)

    def of(self, owners: Integers) -> Positions:
        """These portfolios, numbered anew in this order."""
        first = np.searchsorted(self.owner, owners)
        counts = np.searchsorted(self.owner, owners, side="right") - first
        owner = np.repeat(np.arange(len(owners)), counts)
        rows = np.arange(len(owner)) + (first - np.cumsum(counts) + counts)[owner]
        return self.regrouped(self.value[owners], owner, rows)

    def regrouped(self, value: Floats, owner: Integers, rows: Integers) -> Positions:
        return Positions(value, owner, self.asset[rows], self.amount[rows], self.lot[rows])


def is_beyond(figure: Floats, bound: Floats | float) -> Flags:
    return np.asarray(figure > bound + ROUNDING * np.abs(bound))


def share_of(amount: Floats, base: Floats) -> Floats:
    """Any amount is an endless share of nothing."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(amount == 0, 0 * base, amount / np.maximum(base, 0.0))


@dataclass(frozen=True)
class Sum:
    """A subject's figure is the sum over its positions of `max(|amount| - free, 0)`, over a base.

    The arrays have one element an asset. `subject` numbers its issuer, sector or group, and is -1
    where it does not count. The base is the portfolio's value, or with `base` an amount in rupiah
    for each subject, such as the company's market value.
    """

    subject: Integers
    free: Floats | None = None
    base: Floats | None = None

    def split(self, held: Positions) -> tuple[Positions, Integers, Integers]:
        """The positions as one portfolio for each owner and subject; that owner; that subject."""
        subject, width = self.subject[held.asset], self.subject.max(initial=0) + 1
        key = held.owner * width + subject
        rows = np.flatnonzero(subject >= 0)
        rows = rows[np.argsort(key[rows], kind="stable")]
        keys, part = np.unique(key[rows], return_inverse=True)
        owners, subjects = np.divmod(keys, width)
        return held.regrouped(held.value[owners], part, rows), owners, subjects

    def counted(self, held: Positions) -> Floats:
        """The rupiah of each position that count towards the figure."""
        free = 0.0 if self.free is None else self.free[held.asset]
        return np.where(self.subject[held.asset] >= 0, np.maximum(abs(held.amount) - free, 0), 0)

    def figure(self, parts: Positions, subjects: Integers) -> Floats:
        base = parts.value if self.base is None else self.base[subjects]
        return share_of(parts.totals(self.counted(parts)), base)

    def cap(self, held: Positions, chosen: Flags, bound: float) -> Cap:
        """For one portfolio, in which the `chosen` positions are weights and the rest stay."""
        value, subject = held.value[0], self.subject[held.asset]
        subjects = np.unique(subject[chosen & (subject >= 0)])
        if self.base is not None:
            subjects = subjects[~np.isnan(self.base[subjects])]
        place = np.where(np.isin(subject, subjects), np.searchsorted(subjects, subject), -1)
        staying = np.bincount(place + 1, self.counted(held) * ~chosen, len(subjects) + 1)[1:]
        most = bound * (value if self.base is None else self.base[subjects]) - staying
        free = (
            0.0 if self.free is None else np.minimum(self.free[held.asset[chosen]] / value, ENDLESS)
        )
        return Cap(place[chosen], np.clip(most / value, 0, ENDLESS), free)


def least_sales(
    held: Positions,
    order: Floats,
    useful: Floats,
    is_cured: Callable[[Positions], Flags],
    cost: Callable[[Positions, Floats], Floats],
) -> Floats:
    """The lots of each position to trade, so that every portfolio is cured by the least.

    Positions are closed in falling `order`, each by up to `useful` rupiah, and bisection finds the
    first lot at which `is_cured`. `cost` gives what those trades take from each portfolio's value.
    A sale is negative. Where even all of that is no cure, nothing is traded.
    """
    lots = np.nan_to_num(np.ceil(np.minimum(useful, abs(held.amount)) / held.lot - 1e-9))
    queue = np.lexsort((-abs(held.amount), -order, held.owner))
    totals = held.totals(lots)
    ahead = np.empty(len(lots))
    ahead[queue] = np.cumsum(lots[queue]) - lots[queue]
    ahead -= (np.cumsum(totals) - totals)[held.owner]

    def closed(count: Floats) -> Floats:
        return np.asarray(-np.sign(held.amount) * np.clip(count[held.owner] - ahead, 0, lots))

    def cures(count: Floats) -> Flags:
        traded = np.nan_to_num(closed(count) * held.lot)
        is_closed = abs(traded) > abs(held.amount) - 0.5  # The last lot may be an odd one.
        traded = np.where(is_closed, -held.amount, traded)
        value = held.value - cost(held, traded)
        return is_cured(replace(held, value=value, amount=held.amount + traded))

    # Closing too much can undo a hedge, so a small cure is looked for before a large one.
    low, high = np.zeros((2, len(totals)))
    for part in (1 / 16, 1 / 4, 1 / 2, 1):
        count = np.ceil(totals * part)
        high = np.where((high == 0) & cures(count), count, high)
    while (high - low > 1).any():
        middle = np.ceil((low + high) / 2)
        is_enough = cures(middle)
        low, high = np.where(is_enough, low, middle), np.where(is_enough, middle, high)
    return closed(high)


def least_swaps(
    deviation: Deviation, held: Floats, lot: Floats, cash: float, fee: float, most: float
) -> Floats:
    """The lots to trade that bring a deviation down to `most`, or none if no trades do.

    Selling alone cannot bring a portfolio nearer to its benchmark. So each small step buys or
    sells the stock that lowers the variance fastest. `held`, `lot` and `cash` are weights.
    """
    covariance, trades = deviation.covariance, np.zeros(len(held))
    slope, variance = covariance @ (held - deviation.centre), deviation.of(held) ** 2
    steps, owned = np.ceil(SWAP / lot), np.floor(held / lot + 1e-9)
    for _ in range(round(2 / SWAP)):
        if variance <= most**2:
            return trades
        buy = int(np.where(trades >= 0, slope, np.inf).argmin())
        to_sell = np.where((trades <= 0) & (owned + trades > 0), slope, -np.inf)
        sell = int(to_sell.argmax())
        if -slope[buy] > max(to_sell[sell], 0) and steps[buy] * lot[buy] * (1 + fee) <= cash:
            stock, lots = buy, steps[buy]
        elif to_sell[sell] > min(slope[buy], 0):
            stock, lots = sell, -min(steps[sell], owned[sell] + trades[sell])
        else:
            break
        change = lots * lot[stock]
        variance += change * (2 * slope[stock] + change * covariance[stock, stock])
        slope += change * covariance[stock]
        cash -= change + fee * abs(change)
        trades[stock] += lots
    return 0 * trades
