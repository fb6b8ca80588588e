"""Prepares a demo home: the simulated market as files like those that users download."""

import shutil
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

from idxrisk.demo import books, pension
from idxrisk.demo.bonds import write_bonds
from idxrisk.demo.incidents import with_incidents
from idxrisk.demo.simulation import simulate_market
from schemas.calendar import Calendar
from schemas.errors import InputError
from schemas.home import Home
from schemas.settings import Settings, load_settings
from schemas.settings.template import settings_template
from warehouse.writer import writer_lock

STOCKS = 24
DAYS = 700
SEED = 7
PORTFOLIO_DAYS = 260
PORTFOLIOS = """
[portfolios.default]
max_sector_weight = 0.35
limits = {var_idr = 25_000_000}

[portfolios.equity_desk]
holdings = "holdings.csv"
limits = {var_idr = 50_000_000, weight = 0.25}

[portfolios.balanced_fund]
shocks = {IHSG = -0.1, USDIDR = 0.1, rates = 0.01}
limits = {weight = 0.1, min_kind_weight = {government_bond = 0.2}, max_duration = 3}
"""


def demo_home(home: Home, is_named: bool) -> Home:
    """The folder `demo` in the home, so that real and simulated data never mix.

    A home that the user named for the demo is used itself, unless it holds something else.
    """
    inner = Home(home.root / "demo")
    if _is_demo(home) or (is_named and _is_free(home)):
        return home
    if _is_demo(inner) or _is_free(inner):
        return inner
    raise InputError(f"{inner.root} holds data that is not a demo's; name a new folder with --home")


@dataclass(frozen=True)
class Demo:
    files: Path
    portfolios_start: date
    books: list[Path]


def prepare_demo(home: Home, last_day: date) -> Demo:
    """Write the demo's settings, holdings and market. A second demo keeps those of the first."""
    if not _is_demo(home):
        labelled = settings_template(Settings).replace("# simulated = false", "simulated = true")
        home.create().settings_file.write_text(labelled + PORTFOLIOS, encoding="utf-8")
    folder, holdings = home.root / "simulated_market", home.root / "holdings.csv"
    with writer_lock(home):
        if not folder.exists():
            draft = folder.with_suffix(".draft")
            shutil.rmtree(draft, ignore_errors=True)
            write_market(draft, last_day)
            draft.rename(folder)
        closes = books.Closes(folder)
        if not holdings.exists():
            books.dividends(closes).write_csv(folder / "dividends.csv")
            write_bonds(folder, closes.days)
            books.haircuts(closes).write_csv(folder / "haircuts.csv")
            pension.rights_terms(closes).write_csv(folder / "corporate_actions.csv")
            books.desk_holdings(closes, -PORTFOLIO_DAYS).write_csv(holdings)
        own = {"fund.csv": books.fund_holdings, "margin_trades.csv": books.account_trades}
        for name, make in own.items():
            if not (home.root / name).exists():
                make(closes).write_csv(home.root / name)
        files = [*(home.root / name for name in own), *pension.write_books(closes, home.root)]
    return Demo(folder, closes.days[-PORTFOLIO_DAYS], files)


def write_market(folder: Path, last_day: date, stocks: int = STOCKS, days: int = DAYS) -> None:
    trading_days = Calendar().trading_days(last_day - timedelta(days=2 * days), last_day)[-days:]
    market = simulate_market(stocks, trading_days, SEED)
    folder.mkdir(parents=True)
    for stock in with_incidents(market.prices):
        stock.drop("ticker").write_csv(folder / f"{stock['ticker'][0]}.csv")
    for name, values in market.factors.items():
        values.write_csv(folder / f"{name}.csv")
    market.listings.write_csv(folder / "listings.csv")


def _is_demo(home: Home) -> bool:
    return home.settings_file.exists() and load_settings(home).simulated


def _is_free(home: Home) -> bool:
    has_data = home.snapshot.exists() or home.working.exists() or any(home.inbox.glob("*"))
    return not has_data and (not home.settings_file.exists() or load_settings(home) == Settings())
