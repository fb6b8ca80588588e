"""Asks Yahoo Finance for daily bars, through yfinance."""

import json
import logging
from datetime import date, datetime, timedelta
from json import JSONDecodeError
from pathlib import Path
from time import sleep
from typing import Any

import polars as pl

from marketfiles.reading import PRICES
from riskreports.formats import plural
from schemas.calendar import JAKARTA
from schemas.settings.yahoo import YahooSettings

COLUMNS = {
    "Open": "open",
    "High": "high",
    "Low": "low",
    "Close": "close",
    "Adj Close": "adj_close",
    "Volume": "volume",
    "Dividends": "dividend",
    "Stock Splits": "split",
}
ABOUT_THE_SYMBOL = (200, 400, 404, 422)
"""Any other status tells of Yahoo's own state, and nothing of the symbol."""

NO_PRICES = "Yahoo has no prices for those days; it may be delisted, or misspelled"


class DownloadError(Exception):
    """Yahoo gave nothing for one symbol. The text does not name it: causes are grouped."""


class UnavailableError(DownloadError):
    """Yahoo stayed out of reach through every retry, so other symbols may fare no better."""


class YahooClient:
    def __init__(self, settings: YahooSettings, cache: Path) -> None:
        import yfinance

        from tasks.ingest.yahoo_session import YahooSession

        # Otherwise a rate limit comes back as an empty table.
        yfinance.config.debug.hide_exceptions = False
        yfinance.set_tz_cache_location(str(cache))
        logging.getLogger("yfinance").setLevel(logging.CRITICAL)
        self._settings = settings
        self._session = YahooSession()

    def bars(self, symbol: str, first: date, last: date) -> pl.DataFrame:
        """The days from `first` to `last`, with the columns of `PRICES` but for the ticker.

        `currency` is that of the day's dividend where it is not rupiah, and otherwise null.
        """
        table = self._history(symbol, first, last, self._settings.retries)
        bars = pl.DataFrame(
            {ours: table[theirs].to_numpy(float) for theirs, ours in COLUMNS.items()},
            nan_to_null=True,
        ).with_columns(
            pl.col("open", "dividend", "split").replace(0, None),
            date=pl.Series([stamp.date() for stamp in table.index], dtype=pl.Date),
            row=pl.int_range(1, pl.len() + 1),
        )
        # A dividend on a day without a bar is put on the bar before it.
        foreign = _foreign_dividends(self._session.body)
        paid = bars.drop_nulls("dividend").select("date", paid_on="date").sort("date")
        foreign = foreign.join_asof(paid, on="date").select("currency", date="paid_on")
        bars = bars.join(foreign.unique("date"), "date", "left", maintain_order="left")
        # Yahoo may append the day in progress, whatever was asked for.
        bars = bars.filter(pl.col("date").is_between(first, last))
        if not (bars["close"] > 0).any():
            raise DownloadError(NO_PRICES)
        return pl.concat([PRICES.to_frame(), bars], how="diagonal")

    def answers(self, symbol: str, day: date) -> bool:
        """Whether Yahoo is up, by one try."""
        try:
            self._history(symbol, day - timedelta(days=7), day, retries=0)
        except DownloadError as error:
            return not isinstance(error, UnavailableError)
        return True

    def _history(self, symbol: str, first: date, last: date, retries: int) -> Any:
        from yfinance import Ticker
        from yfinance.data import YfData
        from yfinance.exceptions import YFTickerMissingError

        for attempt in range(retries + 1):
            if attempt:
                sleep(self._settings.retry_seconds * 2 ** (attempt - 1))
            # yfinance remembers replies, bad ones too, for as long as the process lives.
            YfData.cache_get.cache_clear()
            self._session.status = None
            try:
                return Ticker(symbol, session=self._session).history(
                    start=first.isoformat(),
                    end=(last + timedelta(days=1)).isoformat(),
                    auto_adjust=False,
                    keepna=True,
                )
            # A bad reply surfaces as whatever yfinance's parser happens to raise.
            except Exception as error:
                if cause := _outage(self._session.status, error):
                    continue
                is_missing = isinstance(error, YFTickerMissingError) or self._session.status != 200
                unreadable = f"its reply cannot be read ({type(error).__name__})"
                raise DownloadError(NO_PRICES if is_missing else unreadable) from error
        raise UnavailableError(f"{cause} (tried {plural(retries + 1, 'time')})")


def _foreign_dividends(body: bytes) -> pl.DataFrame:
    """The `date` and `currency` of a reply's dividends that are not in rupiah."""
    events = json.loads(body)["chart"]["result"][0].get("events") or {}
    rows = [
        (datetime.fromtimestamp(dividend["date"], JAKARTA).date(), dividend["currency"])
        for dividend in (events.get("dividends") or {}).values()
        if (dividend.get("currency") or "IDR").upper() != "IDR"
    ]
    return pl.DataFrame(sorted(rows), {"date": pl.Date, "currency": pl.String}, orient="row")


def _outage(status: int | None, error: Exception) -> str | None:
    """What is wrong with Yahoo or the way to it, if the fault is not the symbol's."""
    from yfinance.exceptions import YFDataException

    if status is None:
        return f"Yahoo cannot be reached: {error}"
    if status == 429:
        return "Yahoo limits the rate of our requests"
    if status not in ABOUT_THE_SYMBOL:
        return f"Yahoo answers with status {status}"
    if isinstance(error, JSONDecodeError | YFDataException):
        return "Yahoo sends a page in place of prices"
    return None
