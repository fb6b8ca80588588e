"""The market as matrices, with a row for each trading day and a column for each stock."""

from collections.abc import Iterable, Sequence
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from riskbooks.market.source import Source
from riskmath.arrays import Flags, Floats, Integers, Labels
from schemas.errors import InputError
from schemas.exchange import SPECIAL_BOARDS, price_limits, tick_size
from schemas.settings.exchange import ExchangeSettings

VOLUME_DAYS = 20
SPLIT_ROUNDING = 0.005
FEW = 1000
"""Up to this many names, Python looks them up sooner than Polars starts a query."""

_BLANKS = {"share_ratio": 1.0, "dividend": 0.0, "total_return": 0.0, "tick_loss": 0.0}
"""What `columns` gives for a ticker without prices, where that is not NaN, -1, False or None."""


class NotLoadedError(InputError):
    """The market lacks the data that a setting needs."""


class Panel:
    """Each matrix is read when it is first used and is then shared, so never write to one.

    No value depends on a later day, and NaN marks one that is unknown. `tickers` are sorted.
    """

    def __init__(self, source: Source, rules: ExchangeSettings) -> None:
        self.source, self.rules = source, rules
        self.days, self.tickers = source.days, source.tickers
        self.dates = np.array(self.days, dtype="datetime64[D]")
        self._columns = {ticker: column for column, ticker in enumerate(self.tickers)}
        self._matrices: dict[tuple[str, ...], Any] = {}

    # Finding rows and columns

    def on_or_after(self, day: date) -> int:
        return int(np.searchsorted(self.dates, np.datetime64(day)))

    def on_or_before(self, day: date) -> int:
        """-1 before the first trading day."""
        return int(np.searchsorted(self.dates, np.datetime64(day), side="right")) - 1

    def rows_of(self, dates: pl.Series) -> Integers:
        """The row of each date, or of the next trading day."""
        return np.searchsorted(self.dates, dates.to_numpy())

    def column_of(self, ticker: str) -> int:
        """Return the column of one ticker, or -1 if it has no prices."""
        return self._columns.get(ticker, -1)

    def columns_of(self, tickers: Iterable[str]) -> Integers:
        """The column of each ticker, or -1 for one without prices."""
        if isinstance(tickers, pl.Series) and len(tickers) > FEW:
            return places_among(pl.Series(self.tickers, dtype=pl.String), tickers)
        return np.array([self.column_of(ticker) for ticker in tickers], dtype=np.int64)

    def columns(
        self, field: str, tickers: Sequence[str], rows: int | slice = slice(None)
    ) -> NDArray[Any]:
        """One matrix on some days, with a column for each of these tickers, known or not."""
        return self.cells(field, rows, self.columns_of(tickers))

    def cells(self, field: str, rows: int | slice | Integers, columns: Integers) -> NDArray[Any]:
        """`matrix[rows, columns]`, where the column -1 is a stock without data."""
        matrix = getattr(self, field)
        blank = _BLANKS.get(field, {"f": np.nan, "i": -1, "b": False}.get(matrix.dtype.kind))
        return np.where(columns >= 0, matrix[rows, columns], np.array(blank, dtype=matrix.dtype))

    # As stored

    def quoted(self, column: str) -> Floats:
        """A column of `prices`, such as high, trades or listed_shares, as it was on its day.

        That undoes a source's adjustment for later splits, so that holders have their real shares.
        """
        return self._read("prices", column)

    @property
    def close(self) -> Floats:
        return self.quoted("close")

    @property
    def volume(self) -> Floats:
        return self.quoted("volume")

    @property
    def log_return(self) -> Floats:
        """As in `returns`: NaN on a day without trades."""
        return self._read("returns", "log_return")

    @cached_property
    def market_return(self) -> Floats:
        """The market's log return: IHSG's where it is known, else the stocks' average."""
        return self.source.market_returns()

    def shares(self, column: str) -> Floats:
        """Return listed_shares or index_shares, carried through splits where files lack them."""
        if ("shares", column) not in self._matrices:
            counts = self.quoted(column)
            rows = latest(counts > 0 if column == "listed_shares" else np.isfinite(counts))
            carried = np.take_along_axis(counts / self.share_growth, rows, 0) * self.share_growth
            self._matrices["shares", column] = np.where(rows >= 0, carried, np.nan)
        shares: Floats = self._matrices["shares", column]
        return shares

    def free_float(self, day: int) -> tuple[Floats, Flags]:
        """Return each stock's floating shares, and whether a list gives them.

        Index shares stand in for the others. The float of a stock outside the index is unknown.
        """
        given = self.facts.filter(
            pl.col("fact") == "free_float",
            pl.col("ticker").is_in(self.tickers),
            pl.col("first_date").fill_null(date.min) <= self.days[day],
            pl.col("last_date").fill_null(date.max) >= self.days[day],
        )
        columns, value = self.columns_of(given["ticker"]), given["value"].cast(float).to_numpy()
        counted_on = self.rows_of(given["first_date"].fill_null(self.days[day]))
        splits = self.share_growth[day, columns] / self.share_growth[counted_on, columns]
        listed = np.full(len(self.tickers), np.nan)
        listed[columns] = value * np.where(
            value > 1, splits, self.shares("listed_shares")[day, columns]
        )
        in_index, is_listed = self.shares("index_shares")[day], np.isfinite(listed)
        return np.where(is_listed, listed, np.where(in_index > 0, in_index, np.nan)), is_listed

    # Corporate actions

    @cached_property
    def actions(self) -> pl.DataFrame:
        """`corporate_actions` up to the last day, with each one's `row` and `column`."""
        return self._placed(self.source.table("corporate_actions"))

    @cached_property
    def terms(self) -> pl.DataFrame:
        """What a holder gets in each action, as in `internal.action_terms`, placed likewise."""
        return self._placed(self.source.table("action_terms"))

    def _placed(self, events: pl.DataFrame) -> pl.DataFrame:
        return events.with_columns(
            row=self.rows_of(events["date"]), column=self.columns_of(events["ticker"])
        ).filter(pl.col("column") >= 0, pl.col("row") < len(self.days))

    @cached_property
    def share_ratio(self) -> Floats:
        """The shares that one share becomes that morning."""
        actions, ratio = self.actions, np.ones(self._shape)
        at = actions["row"].to_numpy(), actions["column"].to_numpy()
        np.multiply.at(ratio, at, actions["share_ratio"].to_numpy())
        ratio[at] = whole_split(ratio[at])
        return ratio

    @cached_property
    def share_growth(self) -> Floats:
        """The shares that one share of the first day has become."""
        return np.cumprod(self.share_ratio, axis=0, dtype=np.float64)

    @cached_property
    def dividend(self) -> Floats:
        """Rupiah for each share, on the ex-date."""
        actions, dividend = self.actions, np.zeros(self._shape)
        at = actions["row"].to_numpy(), actions["column"].to_numpy()
        np.add.at(dividend, at, actions["dividend_idr"].to_numpy())
        return dividend

    @cached_property
    def renames(self) -> pl.DataFrame:
        """Each old `ticker`, its `newest` code, and `until` when the old one meant that stock."""
        renames = self.facts.filter(fact="renamed_to").unique("ticker", keep="last")
        is_reused = pl.col("ticker").is_in(self.tickers)
        until = pl.when(is_reused).then("first_date").otherwise(date.max)
        return renames.select("ticker", newest="value", until=until)

    def newest(self, tickers: Iterable[str], day: date) -> list[str]:
        """Today's codes of the stocks that had these on a day."""
        renames = self.renames.filter(pl.col("until") > day)
        codes = dict(renames.select("ticker", "newest").iter_rows())
        return [codes.get(ticker, ticker) for ticker in tickers]

    @property
    def delisted(self) -> Flags:
        return self.has("delisted")

    # Prices and trading

    @cached_property
    def traded(self) -> Flags:
        return np.asarray(np.isfinite(self.close) & (self.volume != 0))

    @cached_property
    def last_trade(self) -> Integers:
        """The row of the last day with trades, or -1."""
        return latest(self.traded)

    @cached_property
    def price(self) -> Floats:
        """The last close, adjusted for any split since."""
        # Before its first trade, a stock is worth the close that the exchange quotes for it.
        marked = np.where(self.last_trade >= 0, self.last_trade, latest(np.isfinite(self.close)))
        close, growth = (np.take_along_axis(m, marked, 0) for m in (self.close, self.share_growth))
        return np.where(marked >= 0, close * (growth / self.share_growth), np.nan)

    @cached_property
    def previous(self) -> Floats:
        """The reference price: the exchange's, else the last close after that day's split."""
        stated = self.quoted("previous")
        return np.where(np.isnan(stated), self._last_price, stated)

    @cached_property
    def total_return(self) -> Floats:
        """A holder's simple return, with dividends. 0 on a day without trades."""
        return np.nan_to_num((self.price + self.dividend) / self._last_price - 1)

    @cached_property
    def total_growth(self) -> Floats:
        """What 1 has become, with dividends reinvested."""
        return np.cumprod(1 + self.total_return, axis=0, dtype=np.float64)

    @cached_property
    def average_volume(self) -> Floats:
        """Over 20 days, in each day's own shares. Days without trades count as zero."""
        known = np.isfinite(self.volume)
        days = np.maximum(_recent_sum(np.maximum.accumulate(known)), 1)
        average = _recent_sum(np.nan_to_num(self.volume) / self.share_growth) / days
        return np.where(_recent_sum(known) > 0, average * self.share_growth, np.nan)

    @cached_property
    def tick_loss(self) -> Floats:
        """The share of the price that one tick is."""
        price = np.maximum(self.price, 2.0)
        return np.nan_to_num(tick_size(price, self.dates[:, None], self.rules) / price)

    def locked(self, day: int, columns: Integers) -> Flags:
        """Whether these stocks closed at a price limit, which was also the day's extreme.

        A listing without dates may not tell a past day's board, so the usual limits count too.
        """
        close, previous = self.cells("close", day, columns), self.cells("previous", day, columns)
        high, low = self.quoted("high")[day, columns], self.quoted("low")[day, columns]
        usual, special = (price_limits(previous, self.dates[day], self.rules, on) for on in (0, 1))
        is_special = self.cells("special", day, columns)
        up = (close >= usual.highest) | (is_special & (close == special.highest))
        down = (close <= usual.lowest) | (is_special & (close == special.lowest))
        return np.asarray(
            (up & (close > previous) & ~(high > close))
            | (down & (close < previous) & ~(low < close))
        )

    # Dated facts and indices

    def fact(self, name: str) -> Labels:
        """A fact of `stock_facts`, such as sector or board: its text, or None."""
        if ("fact", name) not in self._matrices:
            matrix = self._matrices["fact", name] = np.full(self._shape, None, dtype=object)
            for rows, column, value in self._spans(name):
                matrix[rows, column] = value
        labels: Labels = self._matrices["fact", name]
        return labels

    def has(self, fact: str, *values: str) -> Flags:
        """Where a fact holds, with any of these values if some are given: has("index", "LQ45")."""
        if ("has", fact, *values) not in self._matrices:
            matrix = self._matrices["has", fact, *values] = np.zeros(self._shape, dtype=bool)
            for rows, column, value in self._spans(fact):
                matrix[rows, column] |= not values or value in values
        flags: Flags = self._matrices["has", fact, *values]
        return flags

    @property
    def special(self) -> Flags:
        """On the monitoring or the acceleration board."""
        return self.has("board", *SPECIAL_BOARDS)

    def on_list(self, stocks: str | tuple[str, ...], day: int) -> Flags:
        """Return which stocks are on a list: "sharia", an index's name, or these tickers."""
        if not isinstance(stocks, str):
            renamed = dict(self.renames.select("ticker", "newest").iter_rows())
            return np.isin(self.tickers, [renamed.get(ticker, ticker) for ticker in stocks])
        fact = ("sharia", "true") if stocks == "sharia" else ("index", stocks.upper())
        if not (members := self.has(*fact)[day]).any():
            raise NotLoadedError(
                f'no list named "{stocks}" has members on {self.days[day]}; load its members or '
                "listings with `idxrisk ingest`, or write tickers in square brackets"
            )
        return np.asarray(members)

    def index_level(self, name: str) -> Floats:
        """Return an index's level on each day."""
        if ("levels", name) not in self._matrices:
            self._matrices["levels", name] = self.source.levels(name)
        levels: Floats = self._matrices["levels", name]
        return levels

    def index_weights(self, name: str) -> Floats:
        """Return each stock's weight at each close. All are 0 until the first day with shares.

        On a day whose file lacks the numbers of shares, the carried ones stand in for those of
        the stocks that were last counted.
        """
        if ("weights", name) not in self._matrices:
            given, carried = self.quoted("index_shares"), self.shares("index_shares")
            members: Flags | bool = True
            if name != "IHSG":
                given = np.where(np.isnan(given), self.quoted("listed_shares"), given)
                carried = np.where(np.isnan(carried), self.shares("listed_shares"), carried)
                members = self.has("index", name)
            worth = np.nan_to_num(self.close * given)
            is_given = np.asarray((worth * members).any(axis=1, keepdims=True))
            counted_on = latest(is_given)[:, 0]
            was_counted = (worth[counted_on] > 0) & (counted_on >= 0)[:, None]
            worth = np.where(is_given, worth, np.nan_to_num(self.price * carried) * was_counted)
            worth *= members
            self._matrices["weights", name] = worth / np.maximum(worth.sum(1, keepdims=True), 1)
        weights: Floats = self._matrices["weights", name]
        return weights

    @cached_property
    def facts(self) -> pl.DataFrame:
        """All of `stock_facts`."""
        return self.source.table("stock_facts")

    def _spans(self, fact: str) -> Iterable[tuple[slice, int, str]]:
        facts = self.facts.filter(pl.col("fact") == fact, pl.col("ticker").is_in(self.tickers))
        spans = facts.select("ticker", "first_date", "last_date", "value")
        for ticker, first, last, value in spans.iter_rows():
            rows = slice(
                self.on_or_after(first or date.min), self.on_or_before(last or date.max) + 1
            )
            yield rows, self._columns[ticker], value

    @property
    def _shape(self) -> tuple[int, int]:
        return len(self.days), len(self.tickers)

    @cached_property
    def _last_price(self) -> Floats:
        before = np.vstack([np.full(len(self.tickers), np.nan), self.price[:-1]])
        return np.asarray(before / self.share_ratio)

    def _read(self, table: str, column: str) -> Floats:
        if (table, column) not in self._matrices:
            self._matrices[table, column] = self.source.matrix(table, column)
        figures: Floats = self._matrices[table, column]
        return figures


def places_among(known: pl.Series, names: pl.Series) -> Integers:
    """Return the place of each name among distinct `known` ones, or -1."""
    if len(known) + len(names) <= FEW:
        places = {name: place for place, name in enumerate(known.to_list())}
        return np.array([places.get(name, -1) for name in names.to_list()], dtype=np.int64)
    found = names.cast(pl.Enum(known), strict=False).to_physical()
    return found.cast(pl.Int64).fill_null(-1).to_numpy()


def whole_split(ratio: Floats) -> Floats:
    """The exchange rounds a split's reference price to a tick, so one into five shows as 4.997."""
    larger = np.maximum(ratio, 1 / ratio)
    whole = np.rint(larger)
    is_split = (whole >= 2) & (np.abs(larger / whole - 1) < SPLIT_ROUNDING)
    return np.where(is_split, np.where(ratio > 1, whole, 1 / whole), ratio)


def latest(flags: Flags) -> Integers:
    """For each cell, the last row up to it that is flagged, or -1."""
    return np.maximum.accumulate(np.where(flags, np.arange(len(flags))[:, None], -1))


def _recent_sum(values: Floats | Flags) -> Floats:
    """Added day by day, since a running total would make the last digits depend on older days."""
    total = values.astype(np.float64)
    for lag in range(1, VOLUME_DAYS):
        total[lag:] += values[:-lag]
    return total
