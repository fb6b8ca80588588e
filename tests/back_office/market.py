"""A seeded year of a made-up market, in which each kind of corporate action happens."""

import csv
import io
from dataclasses import dataclass, field
from datetime import date
from fractions import Fraction
from itertools import pairwise
from random import Random

from schemas.calendar import Calendar

DAYS = Calendar().trading_days(date(2024, 1, 2), date(2024, 12, 30))
MONTH_ENDS = [
    day for day, after in pairwise([*DAYS, date.max]) if day.replace(day=1) != after.replace(day=1)
]
PAYERS = ("ZDVA", "ZDVB", "ZDVC")
"""Stocks with dividends and no other action."""
HALTED, DELISTED, ACQUIRER, CHILD = "ZHLT", "ZDEL", "ZNEW", "ZKID"
DEEP_RIGHTS, SHALLOW_RIGHTS = "ZRGA", "ZRGB"
FUND = "DANA CONTOH"
_TICKS = ((200, 1), (500, 2), (2000, 5), (5000, 10))


@dataclass(frozen=True)
class Action:
    date: date
    ticker: str
    kind: str
    old: int | None = None
    new: int | None = None
    price: int | None = None
    new_ticker: str | None = None
    last_date: date | None = None


@dataclass(frozen=True)
class Dividend:
    ticker: str
    ex_date: date
    dividend: Fraction
    payment_date: date


@dataclass(frozen=True)
class Bond:
    """A government bond that pays twice a year. Its coupon and prices are in percent of par."""

    series: str
    coupon: Fraction
    maturity: date

    def period(self, day):
        """Return the last coupon date up to `day`, and the next one."""
        months = (self.maturity.month, (self.maturity.month + 5) % 12 + 1)
        years = range(day.year - 1, day.year + 2)
        dates = [date(year, month, self.maturity.day) for year in years for month in months]
        return max(d for d in dates if d <= day), min(d for d in dates if d > day)

    def accrued(self, day):
        last, following = self.period(day)
        return self.coupon / 2 * Fraction((day - last).days, (following - last).days)


@dataclass
class Market:
    quotes: list = field(default_factory=list)
    """The rows of the exchange's file."""
    actions: list = field(default_factory=list)
    dividends: list = field(default_factory=list)
    bonds: dict = field(default_factory=dict)
    delisted_on: date | None = None
    prices: dict = field(default_factory=lambda: {day: {} for day in DAYS})
    """For each day, the price of each stock and bond that traded."""
    values: dict = field(default_factory=lambda: {day: {} for day in DAYS})
    """For each day, what one unit of each stock, right and bond is worth at the close."""
    fund_prices: dict = field(default_factory=dict)

    def files(self):
        """Return the text of each file that describes the market, by its name."""
        files = {
            "prices.csv": as_csv(self.quotes),
            "actions.csv": as_csv([vars(action) for action in self.actions]),
            "dividends.csv": as_csv([vars(dividend) for dividend in self.dividends]),
            "delistings.csv": as_csv([{"ticker": DELISTED, "delisted": self.delisted_on}]),
        }
        if self.bonds:
            terms = {"issuer": "Government", "payments_a_year": 2}
            files["bond_terms.csv"] = as_csv([vars(bond) | terms for bond in self.bonds.values()])
            files["bond_prices.csv"] = as_csv(
                [
                    {"date": day, "series": series, "price": price}
                    for day, prices in self.prices.items()
                    for series, price in prices.items()
                    if series in self.bonds
                ]
            )
        return files


def as_csv(rows):
    """Return dictionaries as the text of a CSV file. Each fraction here is a short decimal."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(rows[0])
    for row in rows:
        writer.writerow([float(cell) if type(cell) is Fraction else cell for cell in row.values()])
    return text.getvalue()


def tick(price):
    return next((size for below, size in _TICKS if price < below), 25)


def on_tick(price):
    return round(price / tick(price)) * tick(price)


def later(day, trading_days):
    """Return a later trading day, or `date.max` where that is after the year's end."""
    position = DAYS.index(day) + trading_days
    return DAYS[position] if position < len(DAYS) else date.max


def make_market(seed, bonds=False):
    random, market = Random(seed), Market()

    def some_day():
        return random.choice(DAYS[20:-40])

    for ticker in (*PAYERS, ACQUIRER):
        _quote(market, random, ticker, pays=True)
    halted = DAYS.index(some_day())
    _quote(market, random, HALTED, halt=DAYS[halted : halted + 25])
    market.delisted_on = some_day()
    gone = DAYS.index(market.delisted_on)
    _quote(market, random, DELISTED, until=market.delisted_on, halt=DAYS[gone - 10 : gone])

    for ticker, kind, ratios in (
        ("ZSPL", "split", [(1, 5), (1, 2), (2, 5)]),
        ("ZREV", "split", [(5, 1), (3, 1)]),
        ("ZBON", "bonus", [(7, 2), (5, 1), (1000, 686)]),
    ):
        action = Action(some_day(), ticker, kind, *random.choice(ratios))
        _quote(market, random, ticker, action=action, pays=True)
    for ticker in (DEEP_RIGHTS, SHALLOW_RIGHTS):
        day, ratio = some_day(), random.choice([(1, 1), (7, 3), (1000000000, 230128553)])
        action = Action(day, ticker, "rights", *ratio, last_date=later(day, random.randint(7, 14)))
        _quote(market, random, ticker, action=action)

    day, (old, new) = some_day(), random.choice([(4, 1), (7, 3), (2, 3)])
    market.actions.append(Action(day, "ZOLD", "merger", old, new, new_ticker=ACQUIRER))
    _quote(market, random, "ZOLD", until=day, follows=(ACQUIRER, Fraction(new, old)))
    day = some_day()
    last_close = _quote(market, random, "ZCSH", until=day)
    market.actions.append(Action(day, "ZCSH", "merger", price=on_tick(last_close * 1.05)))
    action = Action(
        some_day(), "ZPAR", "spin_off", *random.choice([(1, 1), (3, 1)]), new_ticker=CHILD
    )
    _quote(market, random, "ZPAR", action=action)

    price = Fraction(1500)
    for day in DAYS:
        market.fund_prices[day] = price = price + Fraction(random.randint(-500, 600), 100)
    if bonds:
        _add_bond(market, random, Bond("FR0901", Fraction("6.625"), date(2034, 2, 15)))
        _add_bond(market, random, Bond("FR0902", Fraction("8.375"), date(2024, 9, 15)))
    return market


def _quote(
    market,
    random,
    ticker,
    *,
    first=DAYS[0],
    start=None,
    until=date.max,
    halt=(),
    pays=False,
    action=None,
    follows=None,
):
    """Add one stock's days to the market, and return its last close."""
    close, shares = start or on_tick(random.uniform(2000, 4500)), Fraction(2_100_000_000)
    ex_dates = (random.choice(DAYS[10:90]), random.choice(DAYS[130:-35])) if pays else ()
    for day in DAYS[DAYS.index(first) :]:
        if day < until:
            previous, paid_out = close, 0
            if action and day == action.date:
                previous, growth, paid_out = _go_ex(market, random, action, close)
                shares *= growth
            if day in ex_dates:
                amount = Fraction(random.randint(previous, 4 * previous), 100)
                paid_on = later(day, random.randint(8, 20))
                market.dividends.append(Dividend(ticker, day, amount, paid_on))
                paid_out += amount
            if follows:
                close = on_tick(market.prices[day][follows[0]] * follows[1])
                previous = close if day == first else previous
            elif day not in halt:
                close = on_tick((previous - paid_out) * random.gauss(1, 0.012))
            if day not in halt:
                market.prices[day][ticker] = close
            market.quotes.append(_row(random, day, ticker, previous, close, shares, day in halt))
        market.values[day][ticker] = close
    for rights in market.actions:
        if rights.kind == "rights" and rights.ticker == ticker:
            for values in market.values.values():
                values[f"{ticker}-R"] = max(0, values[ticker] - rights.price)
    return close


def _go_ex(market, random, action, close):
    """List the action. Return the reference price, the growth of shares and what a share gives."""
    ratio = Fraction(action.new, action.old)
    if action.kind == "rights":
        price = on_tick(close * (0.5 if action.ticker == DEEP_RIGHTS else 0.96))
        market.actions.append(Action(**vars(action) | {"price": price}))
        return on_tick((close + ratio * price) / (1 + ratio)), 1 + ratio, 0
    market.actions.append(action)
    if action.kind == "spin_off":
        start = on_tick(close / ratio / 8)
        _quote(market, random, action.new_ticker, first=action.date, start=start)
        return close, 1, start * ratio
    growth = ratio if action.kind == "split" else 1 + ratio
    return on_tick(close / growth), growth, 0


def _row(random, day, ticker, previous, close, shares, is_halted):
    return {
        "date": day,
        "ticker": ticker,
        "previous": previous,
        "high": 0 if is_halted else max(previous, close) + 2 * tick(close),
        "low": 0 if is_halted else min(previous, close) - 2 * tick(close),
        "close": close,
        "volume": 0 if is_halted else 100 * random.randint(200_000, 400_000),
        "listed_shares": int(shares),
        "weight_for_index": int(shares),
    }


def _add_bond(market, random, bond):
    """The clean price wanders, and is pulled to par as the bond matures."""
    market.bonds[bond.series], hundredths = bond, 0
    for day in DAYS:
        if day < bond.maturity:
            hundredths += random.randint(-15, 15)
            pull = min(1, (bond.maturity - day).days / 2000)
            price = 100 + Fraction(round(hundredths * pull), 100)
            market.prices[day][bond.series] = price
            market.values[day][bond.series] = (price + bond.accrued(day)) / 100
