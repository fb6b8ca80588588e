"""Made-up price files in the layouts of the three kinds of source, and a short way to load them."""

from datetime import date

import numpy as np
import polars as pl

from schemas.calendar import Calendar
from schemas.settings import Settings
from tasks.ingest.from_paths import ingest_files
from tasks.returns import update_returns

DAYS = Calendar().trading_days(date(2024, 7, 1), date(2024, 12, 30))


def days_until(last, count):
    return Calendar().trading_days(date(2019, 1, 1), date.fromisoformat(last))[-count:]


def wander(days, start=4000, seed=0):
    """Closes in whole ticks that move by about 1.5% a day."""
    steps = np.random.default_rng(seed).normal(0, 0.015, days)
    return (start * np.exp(np.cumsum(steps)) / 10).round() * 10


def plain(closes, first=0, ticker="ABCD", **columns):
    return pl.DataFrame(
        {"ticker": ticker, "date": DAYS[first : first + len(closes)]}
        | {
            name: pl.Series(cells, dtype=float)
            for name, cells in {"close": closes, **columns}.items()
        }
    )


def _bars(closes, first, ticker, columns):
    closes = np.asarray(closes, float)
    volumes = 2e6 + 100 * np.arange(first, first + len(closes))
    usual = {"high": closes * 1.01, "low": closes * 0.99, "volume": volumes}
    return plain(closes, first, ticker, **usual | columns)


def yahoo(closes, first=0, ticker="ABCD", **columns):
    return _bars(closes, first, ticker, {"adj_close": closes} | columns)


def exchange(closes, first=0, ticker="ABCD", **columns):
    return _bars(closes, first, ticker, {"previous": [closes[0], *closes[:-1]]} | columns)


def write(folder, table, name=None):
    """A table goes into Parquet, and text into a CSV."""
    folder.mkdir(exist_ok=True)
    is_text = isinstance(table, str)
    number = len(list(folder.iterdir()))
    path = folder / (name or f"prices-{number}.{'csv' if is_text else 'parquet'}")
    path.write_text(table) if is_text else table.write_parquet(path)
    return path


def load(run, *tables, name=None):
    """Ingest the tables as one load, and update the returns."""
    paths = [write(run.home.root / "files", table, name) for table in tables]
    report = ingest_files(run, paths, confirmed=True)
    assert not report.unreadable
    update_returns(run)
    return report


def rows(run, sql):
    return run.warehouse.frame(sql).rows()


def returns_of(run, ticker="ABCD"):
    return dict(rows(run, f"SELECT date, log_return FROM returns WHERE ticker = '{ticker}'"))


def true_returns(closes, first=0, without=()):
    changes = zip(DAYS[first + 1 :], np.diff(np.log(closes)), strict=False)
    return {day: change for day, change in changes if DAYS.index(day) not in without}


def quarantined(run):
    return rows(run, "SELECT date, rule FROM quarantine ORDER BY date, source_row")


def configure(run, **sections):
    run.settings = Settings.model_validate(sections)
