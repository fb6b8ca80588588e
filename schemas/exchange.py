"""Ticks and daily price limits, for arrays of prices.

Dates are `datetime64[D]` arrays or one date; without any, the newest rule applies. Pass
`settings.exchange` as `rules`, so that the user's edits count.
"""

from datetime import date
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from schemas.settings.exchange import UNCONFIRMED_FROM, ExchangeSettings, Rule

Dates = NDArray[np.datetime64] | np.datetime64 | date | None
DEFAULT_RULES = ExchangeSettings()
SPECIAL_BOARDS = ("monitoring", "acceleration")
MONITORING_OPENED = date(2023, 6, 12)
SMALLEST_PRICE = 1.0
ROUNDING = 1e-9


class PriceLimits(NamedTuple):
    """In rupiah, on the ticks. A close equal to one of them is at the limit."""

    lowest: NDArray[np.float64]
    highest: NDArray[np.float64]


def price_limits(
    previous: ArrayLike,
    dates: Dates = None,
    rules: ExchangeSettings = DEFAULT_RULES,
    special: ArrayLike | None = False,
    known_on: Dates = None,
) -> PriceLimits:
    """The lowest and highest price allowed on `dates`, from the reference price `previous`.

    `special` is true on the monitoring and acceleration boards. Where it is None or NaN the board
    is unknown, and the wider limits hold. A price below the other boards' minimum is on a special
    board, whatever the flag says. The arguments broadcast, and a NaN price gives NaN.

    `known_on` asks for later days' limits as they were known on that evening. The exchange
    announces wider limits ahead, and tighter ones overnight or on the morning itself. So the wider
    of that evening's rule and the later day's holds.
    """
    previous = np.asarray(previous, dtype=np.float64)
    if known_on is not None:
        return _wider(*(price_limits(previous, day, rules, special) for day in (known_on, dates)))
    minimum = lowest_price(dates, rules)
    flag = np.where(previous < minimum, 1.0, np.asarray(special, dtype=np.float64))
    usual = _limits(previous, dates, rules, rules.lower_limits, rules.upper_limits, minimum)
    both_ways = rules.special_limits
    theirs = _limits(previous, dates, rules, both_ways, both_ways, SMALLEST_PRICE)
    sides = zip(usual, theirs, _wider(usual, theirs), strict=True)
    return PriceLimits(*(np.select([flag == 0, flag == 1], known, wide) for *known, wide in sides))


def rule_changes(rules: ExchangeSettings) -> NDArray[np.datetime64]:
    """The days, in order, on which a stock's lowest allowed price may change its rule."""
    tables = rules.ticks, rules.lower_limits, rules.special_limits, rules.lowest_prices
    days = [MONITORING_OPENED, *(rule.since for table in tables for rule in table[1:])]
    return np.unique(np.array(days, dtype="datetime64[D]"))


def unconfirmed_since(rules: ExchangeSettings) -> date | None:
    """The first day whose lower limit is only assumed, or None once the user has set the limits."""
    return None if "lower_limits" in rules.model_fields_set else UNCONFIRMED_FROM


def how_to_set_limit(since: date, limit: float) -> str:
    """The end of a sentence that tells the user what to write in the settings."""
    return (
        "set `lower_limits` under `[exchange]` in idxrisk.toml: keep the list that the file shows, "
        f'and make its last entry `{{since = "{since}", values = [{limit:g}]}}`.'
    )


def lowest_price(dates: Dates, rules: ExchangeSettings = DEFAULT_RULES) -> NDArray[np.float64]:
    """The minimum on the boards that are not special, in rupiah."""
    return _in_force(rules.lowest_prices, 0, dates)


def tick_size(
    prices: ArrayLike, dates: Dates = None, rules: ExchangeSettings = DEFAULT_RULES
) -> NDArray[np.float64]:
    """The smallest price step, in rupiah."""
    return _in_force(rules.ticks, prices, dates)


def _limits(
    previous: NDArray[np.float64],
    dates: Dates,
    rules: ExchangeSettings,
    falls: tuple[Rule, ...],
    rises: tuple[Rule, ...],
    minimum: NDArray[np.float64] | float,
) -> PriceLimits:
    """Each limit is rounded towards the reference price, but leaves room for one tick."""
    low = previous * (1 - _in_force(falls, previous, dates))
    high = previous * (1 + _in_force(rises, previous, dates))
    low_tick, high_tick = tick_size(low, dates, rules), tick_size(high, dates, rules)
    lowest = np.minimum(np.ceil(low / low_tick - ROUNDING) * low_tick, previous - low_tick)
    highest = np.maximum(np.floor(high / high_tick + ROUNDING) * high_tick, previous + high_tick)
    return PriceLimits(np.minimum(np.maximum(lowest, minimum), previous), highest)


def _wider(one: PriceLimits, other: PriceLimits) -> PriceLimits:
    return PriceLimits(np.minimum(one.lowest, other.lowest), np.maximum(one.highest, other.highest))


def _in_force(rules: tuple[Rule, ...], prices: ArrayLike, dates: Dates) -> NDArray[np.float64]:
    """The first rule also covers the days before it."""
    starts, bands, table = _as_table(rules)
    days = np.asarray(date.max if dates is None else dates, dtype="datetime64[D]")
    rule = np.searchsorted(starts, days.view(np.int64), "right")
    band = np.searchsorted(bands, np.asarray(prices, dtype=np.float64), "right")
    return np.asarray(table[rule, band])


@cache
def _as_table(
    rules: tuple[Rule, ...],
) -> tuple[NDArray[np.int64], NDArray[np.float64], NDArray[np.float64]]:
    """Where each later rule and each higher band of prices starts, and the rules x bands."""
    starts = np.array([rule.since for rule in rules[1:]], dtype="datetime64[D]")
    bands = np.unique([price for rule in rules for price in rule.prices]).astype(np.float64)
    table = [
        np.take(rule.values, np.searchsorted(rule.prices[1:], bands, "right")) for rule in rules
    ]
    return starts.view(np.int64), bands[1:], np.array(table, dtype=np.float64)
