"""Ticks and daily price limits, for arrays of prices.

Dates are `datetime64[D]` arrays or one date; without any, the newest rule applies. Pass
`settings.exchange` as `rules`, so that the user's edits count.
"""

from datetime import date

import numpy as np
from numpy.typing import ArrayLike, NDArray

from schemas.settings.exchange import ExchangeSettings, Rule

Dates = NDArray[np.datetime64] | np.datetime64 | date | None
DEFAULT_RULES = ExchangeSettings()


def tick_size(
    prices: ArrayLike, dates: Dates = None, rules: ExchangeSettings = DEFAULT_RULES
) -> NDArray[np.float64]:
    """The smallest price step, in rupiah."""
    return _in_force(rules.ticks, prices, dates)


def upper_limit(
    previous: ArrayLike, dates: Dates = None, rules: ExchangeSettings = DEFAULT_RULES
) -> NDArray[np.float64]:
    """The largest rise from the reference price, as a fraction of it: at least one tick."""
    one_tick = tick_size(previous, dates, rules) / np.asarray(previous)
    return np.asarray(np.maximum(_in_force(rules.upper_limits, previous, dates), one_tick))


def lower_limit(
    previous: ArrayLike, dates: Dates = None, rules: ExchangeSettings = DEFAULT_RULES
) -> NDArray[np.float64]:
    """The largest fall from the reference price, as a positive fraction of it."""
    one_tick = tick_size(previous, dates, rules) / np.asarray(previous)
    # The lowest price is one tick, so no fall by a tick exceeds a half.
    least = np.minimum(one_tick, 0.5)
    return np.asarray(np.maximum(_in_force(rules.lower_limits, previous, dates), least))


def _in_force(rules: tuple[Rule, ...], prices: ArrayLike, dates: Dates) -> NDArray[np.float64]:
    """The first rule also covers the days before it."""
    prices = np.asarray(prices, dtype=np.float64)

    def by_price(rule: Rule) -> NDArray[np.float64]:
        return np.asarray(np.take(rule.values, np.searchsorted(rule.prices[1:], prices, "right")))

    if dates is None:
        return by_price(rules[-1])
    days = np.asarray(dates, dtype="datetime64[D]")
    values = by_price(rules[0])
    for rule in rules[1:]:
        values = np.where(days >= np.datetime64(rule.since), by_price(rule), values)
    return values
