"""One account's year, as its back office keeps it: in exact fractions, with no code of idxrisk's.

The account decides what happens, books it, and writes its log and monthly statements. Money is
whole rupiah: each trade, dividend and position is rounded half away from zero.
"""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, timedelta
from fractions import Fraction
from random import Random

from tests.back_office.market import (
    DAYS,
    DELISTED,
    FUND,
    MONTH_ENDS,
    PAYERS,
    SHALLOW_RIGHTS,
    later,
    tick,
)

CASH = "IDR"


def rupiah(amount):
    whole = (2 * abs(amount.numerator) + amount.denominator) // (2 * amount.denominator)
    return whole if amount >= 0 else -whole


@dataclass(frozen=True)
class Entry:
    """A row of the log. `units` and `cash` are what it did to the account, and are not written."""

    date: date
    account: str
    side: str
    ticker: str | None = None
    shares: int | Fraction | None = None
    price: int | Fraction | None = None
    fee: int | None = None
    amount: int | None = None
    kind: str | None = None
    units: int | Fraction = 0
    cash: int = 0

    def row(self):
        return {name: cell for name, cell in vars(self).items() if name not in ("units", "cash")}


@dataclass(frozen=True)
class Close:
    """What was true of an account at the end of a day. `flow` is the day's money paid in."""

    day: date
    units: dict
    cash: int
    value: int
    flow: int


class Account:
    """After it is made, `log`, `statements` and `closes` hold the account's whole year."""

    def __init__(self, market, name, seed):
        self.name, self.log, self.statements, self.closes = name, [], [], []
        self._market, self._random = market, Random(f"{seed} {name}")
        self._units, self._cash, self._receivable, self._fund_price = {}, 0, 0, None
        self._agenda = defaultdict(list)
        for dividend in market.dividends:
            self._plan(dividend.ex_date, self._earn, dividend)
        for action in market.actions:
            self._plan(action.date, getattr(self, f"_{action.kind}"), action)
        self._plan(later(market.delisted_on, self._random.randint(1, 60)), self._give_up)

        opening = self._random.randrange(15)
        for yesterday, self._day in zip([None, *DAYS[opening:]], DAYS[opening:], strict=False):
            self._flow, self._overnight = 0, dict(self._units)
            if yesterday is None:
                self._open()
            else:
                self._live(yesterday)
            self._close()

    def _open(self):
        self._move_cash("deposit", 1_000_000 * self._random.randint(200, 900), self._day)
        for _ in range(self._random.randint(3, 8)):
            self._buy()

    def _live(self, yesterday):
        for bond in self._market.bonds.values():
            self._collect(bond, yesterday)
        for step, arguments in self._agenda[self._day]:
            step(*arguments)
        while self._random.random() < 0.2:
            deeds = {
                self._buy: 8,
                self._sell: 6,
                self._round_trip: 1,
                self._transfer: 1,
                self._deal_in_fund: 1,
                lambda: self._bank(yesterday): 5,
            }
            self._random.choices(list(deeds), deeds.values())[0]()

    def _close(self):
        if self._day in MONTH_ENDS:
            self._fund_price = self._market.fund_prices[self._day]
            for ticker, units in (self._units | {CASH: self._cash}).items():
                price, kind = (self._fund_price, "fund") if ticker == FUND else (None, None)
                row = {"date": self._day, "account": self.name, "ticker": ticker, "shares": units}
                self.statements.append(row | {"price": price, "kind": kind})
        held = sum(self._worth(ticker, units) for ticker, units in self._units.items())
        value = self._cash + self._receivable + held
        self.closes.append(Close(self._day, dict(self._units), self._cash, value, self._flow))

    def _worth(self, ticker, units):
        price = self._fund_price if ticker == FUND else self._market.values[self._day][ticker]
        return rupiah(units * price)

    def _plan(self, day, step, *arguments):
        self._agenda[day].append((step, arguments))

    def _book(self, ticker=None, units=0, cash=0):
        self._cash += cash
        if units and not self._units.setdefault(ticker, 0) + units:
            del self._units[ticker]
        elif units:
            self._units[ticker] += units

    def _enter(self, side, ticker=None, *, day=None, units=0, cash=0, **cells):
        self._book(ticker, units, cash)
        entry = Entry(day or self._day, self.name, side, ticker, units=units, cash=cash, **cells)
        self.log.append(entry)

    # What the account's owner does.

    def _move_cash(self, side, amount, day):
        cash = amount if side in ("deposit", "interest") else -amount
        self._flow += cash if side in ("deposit", "withdrawal") else 0
        self._enter(side, day=day, cash=cash, amount=amount)

    def _bank(self, yesterday):
        """A bank also works on days on which the exchange does not. A negative fee is a refund."""
        side, least, most = self._random.choice(
            [
                ("deposit", 10**6, 10**8),
                ("withdrawal", 10**5, 10**7),
                ("fee", 1000, 200_000),
                ("fee", -50_000, -1000),
                ("interest", 1000, 300_000),
            ]
        )
        day = yesterday + timedelta(self._random.randint(1, (self._day - yesterday).days))
        self._move_cash(side, self._random.randint(least, most), day)

    def _tradable(self):
        """A purchase near a subscription price would be an exercise, so the owner makes none."""
        avoided = SHALLOW_RIGHTS if f"{SHALLOW_RIGHTS}-R" in self._units else None
        return [ticker for ticker in self._market.prices[self._day] if ticker != avoided]

    def _buy(self):
        if self._cash > -50_000_000:
            ticker = self._random.choice(self._tradable())
            size = 1_000_000 if ticker in self._market.bonds else 100
            self._trade(ticker, size * self._random.randint(1, 80))

    def _sell(self):
        if self._random.random() < 0.05:  # This may open a short position, which pays dividends.
            self._trade(self._random.choice(PAYERS), -100 * self._random.randint(1, 30))
        elif held := [each for each in self._tradable() if self._units.get(each, 0) > 0]:
            ticker = self._random.choice(held)
            units, size = self._units[ticker], 1_000_000 if ticker in self._market.bonds else 100
            self._trade(ticker, -self._random.choice([units, units // 2 // size * size or units]))

    def _round_trip(self):
        ticker, shares = self._random.choice(PAYERS), 100 * self._random.randint(1, 200)
        self._trade(ticker, shares)
        self._trade(ticker, -shares)

    def _trade(self, ticker, units):
        """The log states the fee, or only the net amount, or an average price with decimals."""
        price, style = self._market.prices[self._day][ticker], self._random.randrange(4)
        if bond := self._market.bonds.get(ticker):
            gross, style = rupiah(units * (price + bond.accrued(self._day)) / 100), 0
        else:
            price += tick(price) * self._random.randint(-1, 1)
            price += Fraction(self._random.randint(1, 999), 1000) if style == 1 else 0
            gross = rupiah(units * price)
        fee = rupiah(abs(gross) * Fraction(15 if units > 0 else 25, 10_000))
        cells = {"amount": abs(gross + fee)} if style == 2 else {"fee": fee}
        cells |= {"shares": abs(units), "price": price}
        self._enter("buy" if units > 0 else "sell", ticker, units=units, cash=-gross - fee, **cells)

    def _transfer(self):
        ticker = self._random.choice(PAYERS)
        held = self._units.get(ticker, 0)
        units = -held if held > 0 else self._random.randint(1, 5000)
        self._flow += self._worth(ticker, units)
        side = "transfer in" if units > 0 else "transfer out"
        self._enter(side, ticker, units=units, shares=abs(units))

    def _deal_in_fund(self):
        self._fund_price = self._market.fund_prices[self._day]
        held, units = self._units.get(FUND), Fraction(self._random.randint(10**5, 10**8), 10**4)
        units = -min(held, units) if held else units
        cells = {"shares": abs(units), "price": self._fund_price, "fee": 0, "kind": "fund"}
        cash = -self._worth(FUND, units)
        self._enter("buy" if units > 0 else "sell", FUND, units=units, cash=cash, **cells)

    def _give_up(self):
        if units := self._units.get(DELISTED):
            self._enter("write off", DELISTED, units=-units, shares=units)

    # What happens to it. Entitlements go by what was held overnight.

    def _earn(self, dividend):
        """It is paid on the list's date with no entry, or with one: early, late or after tax."""
        if owed := rupiah(self._overnight.get(dividend.ticker, 0) * dividend.dividend):
            self._receivable += owed
            day, received = dividend.payment_date, None
            if owed > 0 and self._random.random() < 0.7:
                day = later(day, self._random.randint(-6, 6))
                received = self._random.choice([owed, rupiah(owed * Fraction(9, 10))])
            self._plan(day, self._receive, dividend.ticker, owed, received)

    def _receive(self, ticker, owed, received):
        self._receivable -= owed
        if received is None:
            self._book(cash=owed)
        else:
            self._enter("dividend", ticker, cash=received, amount=received)

    def _collect(self, bond, yesterday):
        par = self._overnight.get(bond.series)
        if par and bond.period(self._day)[0] > yesterday:
            coupon = rupiah(par * bond.coupon / 200)
            if self._random.random() < 0.5:
                self._book(cash=coupon)
            else:
                received = rupiah(coupon * Fraction(9, 10))
                self._enter("coupon", bond.series, cash=received, amount=received)
            if self._day >= bond.maturity:
                self._book(bond.series, -par, par)

    def _entitled(self, action):
        return self._overnight.get(action.ticker, 0) * action.new // action.old

    def _split(self, action):
        self._book(action.ticker, self._entitled(action) - self._overnight.get(action.ticker, 0))

    def _bonus(self, action):
        """Free shares count from the ex-date. The log may repeat them then or some days later."""
        ticker, shares = action.new_ticker or action.ticker, self._entitled(action)
        self._book(ticker, shares)
        if shares and self._random.random() < 0.6:
            self._plan(
                later(self._day, self._random.choice([0, 3, 9])), self._repeat, ticker, shares
            )

    _spin_off = _bonus

    def _repeat(self, ticker, shares):
        side, price = self._random.choice([("bonus", None), ("buy", 0)])
        self._enter(side, ticker, shares=shares, price=price)

    def _merger(self, action):
        held = self._overnight.get(action.ticker, 0)
        self._book(action.ticker, -held, held * (action.price or 0))
        if action.new_ticker:
            self._book(action.new_ticker, self._entitled(action))

    def _rights(self, action):
        self._book(f"{action.ticker}-R", self._entitled(action))
        days = DAYS.index(action.last_date) - DAYS.index(self._day)
        self._plan(later(self._day, self._random.randint(1, days)), self._take_up, action)

    def _take_up(self, action):
        """Exercise all, some or none. The rest is sold, written off, or left to the custodian."""
        code = f"{action.ticker}-R"
        held = self._units.get(code, 0)
        if shares := self._random.choice([held, held // 2, 0]):
            side, ticker = self._random.choice(
                [("exercise", code), ("exercise", action.ticker), ("buy", action.ticker)]
            )
            self._book(code, -shares)
            self._book(action.ticker, shares)
            self._enter(
                side, ticker, cash=-shares * action.price, shares=shares, price=action.price
            )
        if rest := held - shares:
            ending = self._random.choice(["sell", "write off", "silence"])
            if ending == "sell":
                price = self._market.values[self._day][code] + self._random.randint(1, 5)
                self._enter("sell", code, units=-rest, cash=rest * price, shares=rest, price=price)
            elif ending == "write off":
                self._enter("write off", code, units=-rest, shares=rest)
            else:
                self._plan(action.last_date, self._sell_unlogged, code)

    def _sell_unlogged(self, code):
        self._book(code, -self._units[code], self._worth(code, self._units[code]))
