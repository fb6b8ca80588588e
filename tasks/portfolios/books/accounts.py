"""The bookkeeping of a trading day, on arrays over many portfolios. Money is whole rupiah.

A slot is one portfolio's position in one instrument, held or not.
"""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from riskmath.arrays import Dates, Flags, Floats, Integers
from tasks.portfolios.panel import Panel
from warehouse.connection import Warehouse

MOVEMENTS = ("flow", "bought", "sold", "fees", "dividends", "in_lieu")
NET_OF_TAX = 0.85
"""The least share of a dividend that reaches a holder."""


@dataclass(frozen=True)
class Balances:
    """Rows of the ledger, the positions and the receivables, each with `portfolio` and `row`."""

    days: pl.DataFrame
    positions: pl.DataFrame
    receivables: pl.DataFrame


def stored_balances(panel: Panel, plan: pl.DataFrame) -> Balances:
    """Of the close before each portfolio's `first` row, for those that have one."""
    resumed = plan.filter(pl.col("first") > 0).select("portfolio", row=pl.col("first") - 1)
    resumed = resumed.with_columns(as_of=panel.dates[resumed["row"].to_numpy()])
    return Balances(
        _on_days(panel.warehouse, resumed, "portfolio_ledger", "cash_idr, value_idr"),
        _on_days(panel.warehouse, resumed, "portfolio_positions", "ticker, shares"),
        _on_days(panel.warehouse, resumed, "internal.receivables", "payment_date, amount_idr"),
    )


def _on_days(warehouse: Warehouse, days: pl.DataFrame, table: str, columns: str) -> pl.DataFrame:
    return warehouse.frame(
        f"SELECT portfolio, row, {columns} FROM {table} JOIN days USING (portfolio, as_of) "
        "WHERE as_of >= $earliest",
        days=days,
        earliest=days["as_of"].min() or date.max,
    )


class Accounts:
    """Call `open`, then whatever happened that day, then `close`, for each day in order.

    `slots` has the `portfolio`, `ticker` and `kind` of each slot. A split leaves whole multiples
    of `unit` shares. Portfolios are numbered as in `names`.
    """

    def __init__(self, panel: Panel, names: pl.Series, slots: pl.DataFrame, unit: int) -> None:
        self._panel, self._names, self._slots, self._unit = panel, names, slots, unit
        self.owner = self.numbers_of(slots["portfolio"])
        kinds = slots["kind"]
        is_quoted = ~kinds.is_in(["bond", "deposit"]).to_numpy()
        self._column = np.where(is_quoted, panel.columns_of(slots["ticker"]), -1)
        self._price_unit = np.where((kinds == "bond").to_numpy(), 0.01, 1.0)
        self.shares = np.zeros(slots.height, dtype=np.int64)
        self._own_price = np.full(slots.height, np.nan)
        self._own_date = np.full(slots.height, "NaT", dtype="datetime64[D]")
        self.cash, self.value = np.zeros((2, len(names)), dtype=np.int64)
        self._is_open = np.zeros(len(names), dtype=bool)
        self._creditor, self._owed = np.zeros((2, 0), dtype=np.int64)
        self._due: Dates = np.zeros(0, dtype="datetime64[D]")
        self._records: dict[str, list[dict[str, NDArray[Any]]]] = defaultdict(list)
        self.unpriced: dict[int, int] = {}
        """The slots that had no price when one was needed, each with the first such row."""

    def numbers_of(self, portfolios: pl.Series) -> Integers:
        return portfolios.cast(pl.Enum(self._names)).to_physical().cast(pl.Int64).to_numpy()

    def resume(self, days: pl.DataFrame, positions: pl.DataFrame, owed: pl.DataFrame) -> None:
        """Take up stored `Balances` of the close before the next `open`. Positions have `slot`."""
        who = self.numbers_of(days["portfolio"])
        self.cash[who], self.value[who] = days["cash_idr"], days["value_idr"]
        self._is_open[who] = True
        self.shares[positions["slot"].to_numpy()] = positions["shares"]
        due, amounts = owed["payment_date"].to_numpy(), owed["amount_idr"].to_numpy()
        self._await(self.numbers_of(owed["portfolio"]), due, amounts)

    def open(self, day: int) -> None:
        """The morning's splits and dividends.

        A rights issue is taken like a split, as if just enough rights were sold to pay for the
        rest: it needs no cash, and the holding keeps its value.
        """
        self._day = day
        self._today = {name: np.zeros_like(self.cash) for name in (*MOVEMENTS, "spent")}
        self._traded = np.zeros_like(self.shares)
        panel = self._panel
        if (panel.share_ratio[day] != 1).any():
            self._split(panel.cells("share_ratio", day, self._column))
        for column, amount, paid_on in panel.dividends_by_day.get(day, ()):
            slots = np.flatnonzero((self._column == column) & (self.shares != 0))
            amounts = whole_rupiah(self.shares[slots].astype(np.float64) * amount)
            np.add.at(self._today["dividends"], self.owner[slots], amounts)
            self._await(self.owner[slots], np.full(len(slots), paid_on, "datetime64[D]"), amounts)
        is_paid = self._due <= panel.dates[day]
        np.add.at(self.cash, self._creditor[is_paid], self._owed[is_paid])
        self._forget(is_paid)

    def mark(self, slots: Integers, prices: Floats, dates: Dates) -> None:
        """The user's own prices. Each counts until the stock has a close that is as new."""
        self._own_price[slots], self._own_date[slots] = prices, dates

    def trade(self, slots: Integers, shares: Integers, prices: Floats) -> Integers:
        """At `prices`, or at the day's where one is NaN. Gives what each trade cost."""
        is_stated = ~np.isnan(prices)
        prices = prices.copy()
        prices[~is_stated] = self._prices(slots[~is_stated])[0]
        amounts, who = self._worth(slots, shares, prices), self.owner[slots]
        np.add.at(self.shares, slots, shares)
        np.add.at(self._traded, slots, shares)
        np.add.at(self.cash, who, -amounts)
        np.add.at(self._today["bought"], who, np.maximum(amounts, 0))
        np.add.at(self._today["sold"], who, np.maximum(-amounts, 0))
        np.add.at(self._today["spent"], who, np.maximum(amounts, 0) * is_stated)
        self._is_open[who] = True
        return amounts

    def book(self, movement: str, who: Integers, amounts: Integers) -> None:
        """Cash that comes in as a `flow` or as `dividends`, or goes out as `fees`."""
        np.add.at(self._today[movement], who, amounts)
        np.add.at(self.cash, who, -amounts if movement == "fees" else amounts)
        self._is_open[who] = True

    def restate(self, who: Integers, cash: Integers, slots: Integers, shares: Integers) -> None:
        """Make this all that these portfolios hold. What that adds at today's prices is a flow."""
        is_restated = np.zeros_like(self._is_open)
        is_restated[who] = True
        wanted = np.where(is_restated[self.owner], 0, self.shares)
        np.add.at(wanted, slots, shares)
        changed = np.flatnonzero(wanted != self.shares)
        prices = self._prices(changed)[0]
        old, new = (self._worth(changed, held[changed], prices) for held in (self.shares, wanted))
        flow = np.zeros_like(self.cash)
        flow[who] = cash - self.cash[who]
        np.add.at(flow, self.owner[changed], new - old)
        np.add.at(self._today["bought"], self.owner[changed], np.maximum(new - old, 0))
        np.add.at(self._today["sold"], self.owner[changed], np.maximum(old - new, 0))
        self._traded += wanted - self.shares
        self.shares, self.cash[who] = wanted, cash
        # New cash of the size of the dividends awaited is those dividends, shown early.
        awaited = self._receivable()
        has_come = is_restated & (awaited > 0) & (NET_OF_TAX * awaited <= flow + 1)
        has_come &= flow <= awaited + 1
        self._forget(has_come[self._creditor])
        self._today["flow"] += flow - awaited * has_come
        self._is_open[who] = True

    def close(self) -> None:
        """Value every open portfolio, and record the day."""
        held = np.flatnonzero(self.shares)
        prices, dates, is_own = self._prices(held)
        worth = self._worth(held, self.shares[held], prices)
        stocks, receivable = np.zeros_like(self.cash), self._receivable()
        np.add.at(stocks, self.owner[held], worth)
        before, self.value = self.value, self.cash + stocks + receivable
        today, who = self._today, np.flatnonzero(self._is_open)
        profit = self.value - before - today["flow"]
        # New money is at risk during the day only where it was spent before the close.
        at_risk = before + np.clip(today["flow"], 0, today["spent"])
        has_return = (before > 0) & (at_risk + profit > 0)
        growth = np.where(has_return, (at_risk + profit) / np.maximum(at_risk, 1), np.nan)
        figures = {
            "value_idr": self.value,
            "cash_idr": self.cash,
            "stocks_idr": stocks,
            "receivable_idr": receivable,
            **{f"{name}_idr": today[name] for name in MOVEMENTS},
            "gain_idr": profit + today["fees"] - today["dividends"],
            "log_return": np.log(growth),
        }
        self._record("days", who, **{name: each[who] for name, each in figures.items()})
        self._record("receivables", self._creditor, payment_date=self._due, amount_idr=self._owed)
        self._record(
            "positions",
            held,
            shares=self.shares[held],
            traded_shares=self._traded[held],
            price_idr=prices,
            price_date=dates,
            is_own=is_own,
            value_idr=worth,
        )

    def balances(self) -> Balances:
        """Of every day that was closed."""

        def recorded(kind: str, subjects: pl.DataFrame) -> pl.DataFrame:
            days = self._records[kind]
            columns = {name: np.concatenate([day[name] for day in days]) for name in days[0]}
            as_of = self._panel.dates[columns["row"]]
            figures = pl.DataFrame({"as_of": as_of, **columns}, nan_to_null=True)
            return subjects[columns["number"]].hstack(figures.drop("number"))

        names = self._names.to_frame("portfolio")
        slots = self._slots.select("portfolio", "ticker", "kind", column=self._column)
        return Balances(
            recorded("days", names), recorded("positions", slots), recorded("receivables", names)
        )

    def _split(self, ratios: Floats) -> None:
        slots = np.flatnonzero((ratios != 1) & (self.shares != 0))
        shares, ratio, unit = self.shares[slots], ratios[slots], self._unit
        kept = np.sign(shares) * np.floor(np.abs(shares) * ratio / unit + 1e-9) * unit
        prices = self._prices(slots, self._day - 1)[0]
        in_lieu = self._worth(slots, shares - kept / ratio, prices)
        np.add.at(self._today["in_lieu"], self.owner[slots], in_lieu)
        np.add.at(self.cash, self.owner[slots], in_lieu)
        self.shares[slots] = kept
        self._own_price /= ratios

    def _prices(self, slots: Integers, day: int | None = None) -> tuple[Floats, Dates, Flags]:
        """Each price, its date, and whether it is the user's own. 0 where there is none."""
        panel, day = self._panel, self._day if day is None else day
        close = panel.cells("price", day, self._column[slots])
        last_trade = panel.cells("last_trade", day, self._column[slots])
        close_date = np.where(last_trade >= 0, panel.dates[last_trade], np.datetime64("NaT", "D"))
        own_date = self._own_date[slots]
        is_own = ~np.isnat(own_date) & ~(own_date <= close_date)
        prices = np.where(is_own, self._own_price[slots], close)
        for slot in slots[np.isnan(prices)].tolist():
            self.unpriced.setdefault(slot, day)
        return np.nan_to_num(prices), np.where(is_own, own_date, close_date), is_own

    def _worth(self, slots: Integers, shares: Floats | Integers, prices: Floats) -> Integers:
        return whole_rupiah(shares * prices * self._price_unit[slots])

    def _receivable(self) -> Integers:
        total = np.zeros_like(self.cash)
        np.add.at(total, self._creditor, self._owed)
        return total

    def _await(self, who: Integers, due: Dates, amounts: Integers) -> None:
        self._creditor, self._due = np.append(self._creditor, who), np.append(self._due, due)
        self._owed = np.append(self._owed, amounts)

    def _forget(self, settled: Flags) -> None:
        self._creditor, self._due = self._creditor[~settled], self._due[~settled]
        self._owed = self._owed[~settled]

    def _record(self, kind: str, numbers: Integers, **columns: NDArray[Any]) -> None:
        row = np.full(len(numbers), self._day)
        self._records[kind].append({"number": numbers, "row": row, **columns})


def whole_rupiah(amounts: Floats) -> Integers:
    """A half rounds away from zero, as on a broker's note."""
    return np.asarray(np.trunc(amounts + np.copysign(0.5, amounts)), dtype=np.int64)
