"""Prepares a demo home: the simulated market as files like those that users download."""

import shutil
from datetime import date, timedelta
from pathlib import Path

from idxrisk.demo.incidents import with_incidents
from idxrisk.demo.market import simulate_market
from schemas.calendar import Calendar
from schemas.errors import InputError
from schemas.home import Home
from schemas.settings import Settings, load_settings
from schemas.settings.template import settings_template
from warehouse.writer import writer_lock

STOCKS = 24
DAYS = 700
SEED = 7


def prepare_demo(home: Home, last_day: date) -> Path:
    """Label the home as simulated, and give the folder of its market's files.

    A home that holds anything but an earlier demo is refused, so real data is never mixed in.
    """
    _claim(home)
    folder = home.root / "simulated_market"
    with writer_lock(home):
        if not folder.exists():
            draft = folder.with_suffix(".draft")
            shutil.rmtree(draft, ignore_errors=True)
            write_market(draft, last_day)
            draft.rename(folder)
    return folder


def write_market(folder: Path, last_day: date, stocks: int = STOCKS, days: int = DAYS) -> None:
    trading_days = Calendar().trading_days(last_day - timedelta(days=2 * days), last_day)[-days:]
    market = simulate_market(stocks, trading_days, SEED)
    folder.mkdir(parents=True)
    for stock in with_incidents(market.prices):
        stock.drop("ticker").write_csv(folder / f"{stock['ticker'][0]}.csv")
    for name, values in market.factors.items():
        values.write_csv(folder / f"{name}.csv")
    market.listings.write_csv(folder / "listings.csv")


def _claim(home: Home) -> None:
    if home.settings_file.exists() and load_settings(home).simulated:
        return
    template = settings_template(Settings)
    is_edited = home.settings_file.exists() and home.settings_file.read_text("utf-8") != template
    if is_edited or home.snapshot.exists() or home.working.exists() or any(home.inbox.glob("*")):
        raise InputError(
            f"{home.root} holds data or settings that are not a demo's; "
            "give the demo a new folder with --home"
        )
    labelled = template.replace("# simulated = false", "simulated = true")
    home.create().settings_file.write_text(labelled, encoding="utf-8")
