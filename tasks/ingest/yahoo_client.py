"""Asks Yahoo Finance for daily bars, through yfinance."""

import logging
from datetime import date, timedelta
from pathlib import Path
from time import sleep
from typing import Any

import polars as pl

from marketfiles.reading import PRICES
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


class DownloadError(Exception):
    """Yahoo gave nothing for one symbol."""


class UnavailableError(DownloadError):
    """Yahoo stayed out of reach through every retry, so other symbols may fare no better."""


class YahooClient:
    """`session` stands in for yfinance's own HTTP client."""

    def __init__(self, settings: YahooSettings, cache: Path, session: object = None) -> None:
        import yfinance

        # Otherwise a rate limit comes back as an empty table.
        yfinance.config.debug.hide_exceptions = False
        yfinance.set_tz_cache_location(str(cache))
        logging.getLogger("yfinance").setLevel(logging.CRITICAL)
        self._settings = settings
        self._session = session

    def bars(self, symbol: str, first: date, last: date) -> pl.DataFrame:
        """The days from `first` to `last`, with the columns of `PRICES` but for the ticker."""
        table = self._history(symbol, first, last)
        bars = pl.DataFrame(
            {ours: table[theirs].to_numpy(float) for theirs, ours in COLUMNS.items()},
            nan_to_null=True,
        ).with_columns(
            pl.col("open", "dividend", "split").replace(0, None),
            date=pl.Series([stamp.date() for stamp in table.index], dtype=pl.Date),
            row=pl.int_range(1, pl.len() + 1),
        )
        # Yahoo may append the day in progress, whatever was asked for.
        bars = bars.filter(pl.col("date").is_between(first, last))
        if not (bars["close"] > 0).any():
            raise DownloadError(f"the reply has no prices from {first} to {last}")
        return pl.concat([PRICES.to_frame(), bars], how="diagonal")

    def _history(self, symbol: str, first: date, last: date) -> Any:
        from yfinance import Ticker
        from yfinance.data import YfData
        from yfinance.exceptions import YFDataException, YFRateLimitError

        for attempt in range(self._settings.retries + 1):
            if attempt:
                sleep(self._settings.retry_seconds * 2 ** (attempt - 1))
            # yfinance remembers replies, bad ones too, for as long as the process lives.
            YfData.cache_get.cache_clear()
            try:
                return Ticker(symbol, session=self._session).history(
                    start=first.isoformat(),
                    end=(last + timedelta(days=1)).isoformat(),
                    auto_adjust=False,
                    keepna=True,
                )
            except (YFRateLimitError, YFDataException, OSError) as error:
                cause = str(error)
            # A malformed reply surfaces as whatever yfinance's parser happens to raise.
            except Exception as error:
                raise DownloadError(str(error) or type(error).__name__) from error
        raise UnavailableError(f"{cause} (tried {self._settings.retries + 1} times)")
