"""How far each stock could fall, by the exchange's rules as they were known on each evening.

Whatever is unknown widens the limit: the board, the traded price, or the next day's rule. So do
prices that contradict the table, until a year has passed or the table has a new rule.
"""

from collections.abc import Mapping, Sequence
from datetime import date

import numpy as np
import polars as pl

from riskmath.arrays import Dates, Flags, Floats, Integers
from riskmath.models.interface import HORIZON, ROUNDING_MARGIN, Limits, floor_of
from schemas.calendar import Calendar
from schemas.exchange import (
    MONITORING_OPENED,
    SMALLEST_PRICE,
    lowest_price,
    price_limits,
    rule_changes,
    tick_size,
)
from schemas.settings.exchange import ExchangeSettings
from tasks.forecasts.histories import tick_loss
from warehouse.connection import Warehouse, sql_file

TICK_DAYS = 20
"""Closes count as traded prices, and not as adjusted ones, where this many lie on the ticks."""
WIDEST_PRICE = 200.0
"""Stands in for an unknown price: it is in the widest band, and its ticks round no limit."""
SLACK = 1e-3
"""A price must pass a limit by this share to contradict it, since adjusted prices are rounded."""
DISTRUST_DAYS = 250
LOOK_BACK_DAYS = DISTRUST_DAYS + TICK_DAYS + 3
"""A day's limits depend on no earlier day than this."""
UNKNOWN = float("nan")


def load_limits(
    warehouse: Warehouse, tickers: Sequence[str], rules: ExchangeSettings
) -> dict[str, Limits]:
    """Return each stock's limits on the days of `load_histories`."""
    wanted = pl.DataFrame({"ticker": tickers}, {"ticker": pl.String})
    return _load(warehouse, wanted.with_columns(read_from=date.min), rules)


def load_last_limits(
    warehouse: Warehouse, stocks: Mapping[str, tuple[Dates, int]], rules: ExchangeSettings
) -> dict[str, Limits]:
    """Return the limits of stocks, given each one's traded days and the first that is needed.

    The days before that one have unknown limits.
    """
    if not stocks:
        return {}
    since = np.array([dates[max(first - LOOK_BACK_DAYS, 0)] for dates, first in stocks.values()])
    loaded = _load(warehouse, pl.DataFrame({"ticker": list(stocks), "read_from": since}), rules)
    limits = {}
    for ticker, (dates, first) in stocks.items():
        parts = Limits.unknown(first), loaded[ticker][first - len(dates) :]
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        limits[ticker] = Limits(*map(np.concatenate, columns))
    return limits


def _load(warehouse: Warehouse, wanted: pl.DataFrame, rules: ExchangeSettings) -> dict[str, Limits]:
    days = _with_boards(warehouse, "traded_prices", wanted=wanted)
    if days.is_empty():
        return {}
    limits = limits_of(days, rules)
    stocks = days["ticker"].rle().struct.unnest().with_columns(stop=pl.col("len").cum_sum())
    return {ticker: limits[stop - count : stop] for count, ticker, stop in stocks.iter_rows()}


def limits_of(days: pl.DataFrame, rules: ExchangeSettings) -> Limits:
    """`days` has the columns of traded_prices.sql, in the order of ticker and date."""
    dates, close, previous, low, special = (
        days[name].to_numpy() for name in ("date", "close", "previous", "low", "special")
    )
    calendar = _Days(dates, rules)
    is_first = (days["ticker"] != days["ticker"].shift()).fill_null(True).to_numpy()
    adjusted = _lately(close % tick_size(close, dates, rules) != 0, TICK_DAYS, is_first)
    shares = _lowest_shares(np.where(adjusted, UNKNOWN, previous), calendar.alike, rules)
    usual, theirs = previous * shares
    widest = np.minimum(usual, theirs)

    # After a gap in the data, one return may span the limits of several days.
    is_one_day = ~is_first & (dates == np.roll(calendar.next_day, 1))
    assumed = np.select([special == 0, special == 1], [usual, theirs], widest)
    passed = is_one_day & (low < assumed * (1 - SLACK))
    is_fresh = is_first | (calendar.rule != np.roll(calendar.rule, 1))
    board = np.where(_lately(passed, DISTRUST_DAYS, is_fresh), UNKNOWN, special)
    largest = _largest_losses(np.where(adjusted, UNKNOWN, close), board, calendar.alike, rules)
    largest[_lately(passed & (low < widest * (1 - SLACK)), DISTRUST_DAYS, is_fresh)] = np.inf

    at_limit = (board != 1) & (np.abs(close - usual) < SLACK * close)
    at_limit |= (board != 0) & (np.abs(close - theirs) < SLACK * close)
    locked = at_limit & ~days["has_bid"].to_numpy()
    fell = locked & (close < previous)
    floor_ends = (close == calendar.minimum) & (close > calendar.later_minimum)
    queued = (fell & np.roll(fell, 1) & ~is_first) | (locked & floor_ends)
    return Limits(largest, locked, queued, passed)


def halt_limits(
    warehouse: Warehouse, rules: ExchangeSettings, tickers: Sequence[str] | None = None
) -> pl.DataFrame:
    """Return where a stock's limit changed while it did not trade, and when it `resumed`.

    Without `tickers`, these are the halts after stored forecasts, as in internal.halt_limits.
    """
    wanted = pl.DataFrame({"ticker": tickers or []}, {"ticker": pl.String})
    days = _with_boards(warehouse, "idle_days", wanted=wanted, of_forecasts=tickers is None)
    dates, close, special = (days[name].to_numpy() for name in ("date", "close", "special"))
    cap = np.empty(0)
    if days.height:
        price = np.where(close % tick_size(close, dates, rules) == 0, close, UNKNOWN)
        largest = _largest_losses(price, special, _Days(dates, rules).alike, rules)[:, 0]
        cap = np.maximum(largest * ROUNDING_MARGIN, floor_of(tick_loss(close, dates, rules)))
    changed = (pl.col("date") > pl.col("as_of")) & (pl.col("cap") != pl.col("cap").shift())
    return days.select("ticker", "as_of", "date", pl.Series("cap", cap), "resumed").filter(changed)


def _with_boards(warehouse: Warehouse, query: str, **parameters: object) -> pl.DataFrame:
    text = sql_file(__file__, "special_boards") + sql_file(__file__, query)
    return warehouse.frame(text, monitoring_opened=MONITORING_OPENED, **parameters)


class _Days:
    """What the calendar and the rules say of each date.

    `rule` numbers the periods between changes of the rules. `alike` is the first date that has the
    same rules on itself and on each of the next `HORIZON` trading days.
    """

    def __init__(self, dates: Dates, rules: ExchangeSettings) -> None:
        every = np.arange(dates.min(), dates.max() + 1)
        rows = (dates - every[0]).astype(int)
        ahead = np.column_stack([every, _trading_days_after(every, rules)])
        numbers = np.searchsorted(rule_changes(rules), ahead, side="right")
        _, first, kind = np.unique(numbers, axis=0, return_index=True, return_inverse=True)
        self.next_day, self.rule = ahead[rows, 1], numbers[rows, 0]
        self.alike = every[first[kind]][rows]
        self.minimum = lowest_price(every, rules)[rows]
        self.later_minimum = lowest_price(ahead[:, -1], rules)[rows]


def _trading_days_after(dates: Dates, rules: ExchangeSettings) -> Dates:
    holidays, ahead = sorted(Calendar.of(rules).holidays), np.arange(1, HORIZON + 1)
    return np.asarray(np.busday_offset(dates[:, None], ahead, "backward", holidays=holidays))


def _lowest_shares(previous: Floats, dates: Dates, rules: ExchangeSettings) -> Floats:
    """The day's lowest price over `previous`, on the usual boards and on the special ones."""
    one, case = _distinct(previous, dates)
    reference = np.nan_to_num(previous[one], nan=WIDEST_PRICE)
    lowest = price_limits(reference, dates[one], rules, [[False], [True]]).lowest
    return np.asarray((lowest / reference)[:, case])


def _largest_losses(
    price: Floats, special: Floats, evenings: Dates, rules: ExchangeSettings
) -> Floats:
    """The log loss after 1 to `HORIZON` days at the lower limit."""
    one, case = _distinct(price, special, evenings)
    price, special, evenings = price[one], special[one], evenings[one]
    # The exchange moves stocks that stay at the lowest price to the monitoring board.
    may_move = (special == 0) & (price == lowest_price(evenings, rules)) & (price > SMALLEST_PRICE)
    steps = []
    for days in _trading_days_after(evenings, rules).T:
        reference = np.nan_to_num(price, nan=WIDEST_PRICE)
        lowest = price_limits(reference, days, rules, special, known_on=evenings).lowest
        steps.append(np.log(reference / lowest))
        price = np.where(np.isnan(price), UNKNOWN, lowest)
        special = np.where(may_move & (days >= MONITORING_OPENED), UNKNOWN, special)
    return np.cumsum(np.column_stack(steps), axis=1)[case]


def _distinct(*columns: Floats | Dates) -> tuple[Integers, Integers]:
    """One row of each distinct case, and each row's case.

    Prices lie on ticks and rules seldom change, so a million rows hold few cases.
    """
    keys = pl.DataFrame({str(place): column for place, column in enumerate(columns)}).hash_rows()
    _, one, case = np.unique(keys.to_numpy(), return_index=True, return_inverse=True)
    return one, case


def _lately(flags: Flags, days: int, is_fresh: Flags) -> Flags:
    """Whether a flag is set on any of the last `days` rows, back to the last fresh start."""
    rows = np.arange(len(flags))
    last, start = (np.maximum.accumulate(np.where(each, rows, -1)) for each in (flags, is_fresh))
    return np.asarray((last >= start) & (rows - last < days))
