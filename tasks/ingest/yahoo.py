"""Fetches what is new for each stock and factor from Yahoo Finance."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import polars as pl

from marketfiles.reading import FACTORS, Reading, Readings
from schemas.calendar import Calendar, jakarta_now
from schemas.errors import InputError
from schemas.settings import Settings
from schemas.settings.yahoo import exchange_code
from tasks.ingest.report import IngestReport
from tasks.ingest.storing import store_readings
from tasks.ingest.yahoo_client import NO_PRICES, DownloadError, UnavailableError, YahooClient
from tasks.ingest.yahoo_dividends import report_foreign_dividends, with_known_dividends
from tasks.progress import activity
from tasks.run import Run
from tasks.step import step
from warehouse.alerts import Alert, store_alerts

OVERLAP = timedelta(days=14)
"""Days that are fetched again, because Yahoo fills in and corrects its newest bars."""

LOOK_BACK = timedelta(days=183)
"""So far back, each reply is searched for dividends and splits that Yahoo has added late."""

GIVE_UP_AFTER = 3
"""After so many symbols in a row without an answer, we check whether Yahoo answers at all."""

NAMED_FIRST = 10
"""A longer list of tickers follows the cause, which a shortened message would otherwise lose."""


def yahoo_symbols(names: Sequence[str], settings: Settings) -> dict[str, str]:
    """Yahoo's symbol for each stock or factor named. LQ45 stands for its members."""
    factors = settings.yahoo.factors
    by_symbol = {symbol.upper(): name for name, symbol in factors.items()}
    try:
        codes = [by_symbol.get(name.upper()) or exchange_code(name) for name in names]
    except ValueError as error:
        raise InputError(str(error)) from error
    tickers = [
        each for code in codes for each in (settings.yahoo.lq45 if code == "LQ45" else [code])
    ]
    for ticker in tickers:
        if ticker in settings.factors.definitions and ticker not in factors:
            raise InputError(f"{ticker} has no Yahoo symbol; add one to the setting yahoo.factors")
        if ticker in factors and ticker not in settings.factors.definitions:
            raise InputError(
                f"yahoo.factors names {ticker}; define it as [factors.custom.{ticker}]"
            )
    return {ticker: factors.get(ticker, f"{ticker}.JK") for ticker in tickers}


def fetch_yahoo(
    run: Run,
    tickers: Sequence[str] | None = None,
    *,
    now: datetime | None = None,
) -> IngestReport:
    """Fetch the tickers or, without any, what the settings list if they enable it."""
    settings = run.settings.yahoo
    if tickers is None:
        tickers = (*settings.tickers, *settings.factors) if settings.enabled else ()
    if not tickers:
        return IngestReport()
    return _fetch(run, yahoo_symbols(tickers, run.settings), now or jakarta_now())


@step("Fetch from Yahoo")
def _fetch(run: Run, symbols: dict[str, str], now: datetime) -> IngestReport:
    client = YahooClient(run.settings.yahoo, run.home.working.with_name("yahoo"))
    order = _most_needed_first(run, list(symbols))
    readings: list[Reading] = []
    failures: dict[str, list[str]] = defaultdict(list)
    outage, unanswered = "", 0
    with activity("Downloading", len(order)) as advance:
        for place, ticker in enumerate(order):
            if unanswered == GIVE_UP_AFTER:
                if not client.answers(symbols[order[-1]], now.date()):
                    failures[outage] += order[place:]
                    break
                unanswered = 0
            try:
                readings.append(_download(run, client, ticker, symbols[ticker], now))
                unanswered = 0
            except UnavailableError as error:
                outage, unanswered = outage or str(error), unanswered + 1
                failures[outage].append(ticker)
            except DownloadError as error:
                unanswered = 0
                failures[str(error)].append(ticker)
            advance(1)
    report = store_readings(run, Readings(tuple(readings)))
    run.note(f"Fetched {len(readings):,} of {len(symbols):,} from Yahoo: {report.describe()}.")
    return replace(report, failed=_report_failures(run, failures, now.date()))


def _most_needed_first(run: Run, tickers: list[str]) -> list[str]:
    """IHSG and the other factors, then whatever is most behind: a rate limit starves nothing."""
    newest = dict(
        run.warehouse.frame(
            "SELECT ticker, max(date) FROM internal.quotes WHERE kind = 'yahoo' GROUP BY ticker"
        ).iter_rows()
    )
    factors = run.settings.yahoo.factors
    return sorted(
        tickers, key=lambda name: (name != "IHSG", name not in factors, newest.get(name, date.min))
    )


def _report_failures(run: Run, failures: dict[str, list[str]], today: date) -> tuple[str, ...]:
    """One message and one alert for each cause, so that an outage does not send dozens."""
    alerts = []
    for cause, tickers in failures.items():
        names = ", ".join(tickers)
        what = (
            f"{names}: {cause}"
            if len(tickers) <= NAMED_FIRST
            else f"{len(tickers):,} symbols: {cause}. They are {names}"
        )
        alerts.append(Alert(today, tickers[0], "yahoo_failed", f"Nothing from Yahoo for {what}."))
    store_alerts(run.warehouse, run.id, alerts)
    for alert in alerts:
        run.note(alert.message)
    return tuple(alert.message for alert in alerts)


def _download(run: Run, client: YahooClient, ticker: str, symbol: str, now: datetime) -> Reading:
    stored = run.warehouse.frame(
        "SELECT DISTINCT ON (date) date, close, volume, dividend, split FROM internal.quotes "
        "WHERE ticker = $ticker AND kind = 'yahoo' ORDER BY date, source_id DESC",
        ticker=ticker,
    )
    since, last = run.settings.yahoo.since, _last_final_day(ticker, run.settings, now)
    if stored.is_empty():
        first, bars = since, client.bars(symbol, since, last)
    else:
        newest = min(stored["date"][-1], last)
        first, bars = newest - OVERLAP, client.bars(symbol, newest - LOOK_BACK, last)
        if _is_restated(bars, stored, first):
            first = min(stored["date"][0], since)
            bars = client.bars(symbol, first, last)
    if not (bars.filter(pl.col("date") >= first)["close"] > 0).any():
        raise DownloadError(NO_PRICES)
    report_foreign_dividends(run, ticker, bars, now.date())
    bars = with_known_dividends(bars, stored, first)

    path, days = Path(f"yahoo:{symbol}"), bars.height
    # A day with trades is no placeholder. If it has no price, validation quarantines it.
    has_trades = pl.col("volume") > 0
    has_content = pl.any_horizontal(pl.col("close", "dividend", "split").is_not_null())
    bars = bars.filter(has_trades | has_content)
    if ticker in run.settings.factors.definitions:
        values = bars.filter(has_trades | (pl.col("close") != 0))
        values = values.with_columns(name=pl.lit(ticker), value="close").select(FACTORS.names())
        return Reading(path, "Yahoo feed", "yahoo", factors=values, placeholders=days - len(values))
    # On a bad day Yahoo forgets trades that it had: such a row must not replace the good one.
    was_traded = pl.col("date").is_in(stored.filter(has_trades)["date"].implode())
    prices = bars.filter(~was_traded | has_trades).with_columns(ticker=pl.lit(ticker))
    return Reading(path, "Yahoo feed", "yahoo", prices=prices, placeholders=days - len(prices))


def _last_final_day(ticker: str, settings: Settings, now: datetime) -> date:
    factor = settings.factors.definitions.get(ticker)
    if factor is not None and factor.published != "same_day":
        # Markets abroad are still open at Jakarta's close.
        return now.astimezone(UTC).date() - timedelta(days=1)
    # Any weekday is asked for, since trades outrank the calendar's holidays.
    calendar = Calendar.of(settings.exchange)
    return Calendar.of(settings.exchange, traded=calendar.holidays).last_closed_day(now)


def _is_restated(bars: pl.DataFrame, stored: pl.DataFrame, first: date) -> bool:
    """A new split, or a changed close at the start of the overlap: all history has moved."""
    both = bars.join(stored, "date", "left", suffix="_stored", maintain_order="left")
    both = both.filter((pl.col("date") >= first) | pl.col("close_stored").is_not_null())
    has_new_split = (both["split"].is_not_null() & both["split_stored"].is_null()).any()
    both = both.filter(pl.col("date") >= first)
    ratios = (both["close"] / both["close_stored"]).drop_nulls()
    return has_new_split or ((ratios.filter(ratios > 0).head(1) - 1).abs() > 0.002).any()
