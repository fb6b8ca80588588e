"""Loads a user's file of holdings or trades, and refuses the portfolios that it would misvalue."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from marketfiles.books.book_reader import read_books
from marketfiles.books.instruments import MONEY_ACTIONS
from marketfiles.reading import ReadOptions
from riskbooks.instruments import Instrument
from riskbooks.ledger.journal import UnpricedError
from riskbooks.market import Market
from riskbooks.postings import CASH
from riskreports.formats import listed, plural, rupiah
from schemas.errors import InputError
from tasks.portfolios.layers import (
    add_layer,
    record_replaced,
    record_source,
    remove_entries,
    repeats,
)
from tasks.portfolios.ledgers import Valued, plan_ledgers, value_own
from tasks.portfolios.roster import Member, may_take_holdings
from tasks.run import Run
from warehouse.connection import sql_file

SLIVER = 0.1
"""A snapshot that leaves less than this share of a portfolio is taken for a part of the book."""
FARTHEST = {"hold": 2000, "buy": 50, "sell": 50}
"""How many times a stock's price may differ from that day's close. A snapshot's may be its cost."""
ANOTHER_BASIS = 1.6
"""Trades this many times from closes that may be adjusted point to a split that no file states."""


@dataclass(frozen=True)
class Loaded:
    """The portfolios that a file gave, and why each of its others was refused."""

    names: list[str]
    refusals: dict[str, InputError]


Refusals = Iterator[tuple[str, InputError]]


def load_file(
    run: Run,
    market: Market,
    path: Path,
    name: str | None,
    options: ReadOptions,
    force: bool = False,
    add: bool = False,
    is_routine: bool = False,
) -> Loaded:
    """Store a file's rows in place of those of their portfolios and dates, or with `add` beside
    them. Other dates stay. `is_routine` is for a file that every run reads."""
    reading = read_books(path, name, market.rules.lot, options)
    refusals = {name: InputError(f"{path}, {cause}") for name, cause in reading.refusals.items()}
    entries = reading.entries
    refusals |= _managed(run, entries)
    refusals |= _wrong_prices(path, market, entries)
    refusals |= _unknown_proxies(path, market, entries)
    refusals |= {} if force or is_routine else dict(_on_another_basis(run, path, entries))
    entries = entries.filter(~pl.col("portfolio").is_in(list(refusals)))
    names = entries["portfolio"].unique(maintain_order=True)
    entries = _not_yet_added(run, path, entries) if add else entries
    if entries.is_empty():
        return Loaded(names.to_list(), refusals)
    with run.warehouse.transaction():
        layer = add_layer(run.warehouse, entries, path, add, is_routine)
        # Whether a book makes sense shows only beside what is stored, so it is valued on trial.
        misvalued = dict(_trial(run, market, path, entries, force))
        if misvalued:
            condition = "layer = $layer AND portfolio IN (SELECT unnest($names))"
            remove_entries(run, condition, keep_record=False, layer=layer, names=list(misvalued))
        accepted = entries.filter(~pl.col("portfolio").is_in(list(misvalued)))
        record_source(run, layer, path, accepted.height)
        if replaced := record_replaced(run, layer):
            run.note(
                f"{path.name} replaces {plural(replaced, 'row')} of earlier logs on its dates, "
                "because a log gives all of a day's trades. They are in superseded_portfolio_rows. "
                "To keep both, load the earlier file again with --add."
            )
    for note in reading.notes:
        run.note(note)
    return Loaded([name for name in names if name not in misvalued], refusals | misvalued)


def _not_yet_added(run: Run, path: Path, entries: pl.DataFrame) -> pl.DataFrame:
    found = repeats(run.warehouse, entries)
    loaded = found.filter("is_loaded")["portfolio"]
    if len(loaded):
        run.note(f"{path.name} is already loaded for {listed(loaded)}, so it adds nothing there.")
    if repeated := int(found.filter(~pl.col("is_loaded"))["repeated"].sum()):
        run.note(
            f"{path.name} has {plural(repeated, 'row')} just like stored ones, now booked again. "
            "If they are the same entries, withdraw the file, and load it without them."
        )
    return entries.filter(
        ~pl.col("portfolio").is_in(loaded.implode()) | (pl.col("action") == "hold")
    )


def _managed(run: Run, entries: pl.DataFrame) -> Refusals:
    for name in run.warehouse.frame(
        "SELECT portfolio FROM portfolios SEMI JOIN entries USING (portfolio) "
        "WHERE kind = 'managed'",
        entries=entries.select("portfolio"),
    )["portfolio"]:
        if not may_take_holdings(name, run.settings):
            message = (
                f"{name} is a managed portfolio; name another with --portfolio, delete it with "
                f"`idxrisk portfolio delete`, or set holdings under [portfolios.{name}] in "
                f"{run.home.settings_file}"
            )
            yield name, InputError(message)


def _wrong_prices(path: Path, market: Market, entries: pl.DataFrame) -> Refusals:
    is_stock = pl.col("kind").fill_null("stock") == "stock"
    priced = entries.drop_nulls("price_idr").filter(
        is_stock, pl.col("action").is_in(list(FARTHEST))
    )
    rows = np.maximum(np.searchsorted(market.dates, priced["as_of"].to_numpy(), "right") - 1, 0)
    close = market.cells("price", rows, market.columns_of(priced["ticker"]))
    ratio = pl.col("price_idr") / pl.col("close")
    farthest = pl.col("action").replace_strict(FARTHEST, return_dtype=pl.Float64)
    wrong = priced.with_columns(close=pl.Series(close, nan_to_null=True)).filter(
        pl.max_horizontal(ratio, 1 / ratio) > farthest
    )
    for row in _first_of_each(wrong):
        message = (
            f"{path}, row {row['source_row']}: {row['price_idr']:g} is far from {row['ticker']}'s "
            f"close of {rupiah(row['close'])}; give the rupiah for one share, or add the columns "
            "currency and fx rate"
        )
        yield row["portfolio"], InputError(message)


def _on_another_basis(run: Run, path: Path, entries: pl.DataFrame) -> Refusals:
    trades = entries.filter(pl.col("action").is_in(["buy", "sell"])).drop_nulls("price_idr")
    far = run.warehouse.frame(sql_file(__file__, "far_trades"), trades=trades, times=ANOTHER_BASIS)
    for row in _first_of_each(far):
        message = (
            f"{path}, row {row['source_row']}: {row['ticker']} is traded at "
            f"{rupiah(row['price_idr'])}, but its close that day was {rupiah(row['close'])}. The "
            "closes may be adjusted for a later split: load that split with `idxrisk ingest`. If "
            "the price is right, pass --force to `holdings`"
        )
        yield row["portfolio"], InputError(message)


def _unknown_proxies(path: Path, market: Market, entries: pl.DataFrame) -> Refusals:
    proxies = set(entries["proxy"].unique().drop_nulls()) - {*market.tickers, "IHSG"}
    unknown = [name for name in proxies if np.isnan(market.index_level(name)).all()]
    for row in _first_of_each(entries.filter(pl.col("proxy").is_in(unknown))):
        message = (
            f"{path}, row {row['source_row']}: the warehouse has no prices of the proxy "
            f"{row['proxy']}; load them with `idxrisk ingest`, or name another"
        )
        yield row["portfolio"], InputError(message)


def _trial(run: Run, market: Market, path: Path, entries: pl.DataFrame, force: bool) -> Refusals:
    """Of several refusals of one portfolio, the last tells most."""
    sections = run.settings.of_portfolios(entries["portfolio"].unique())
    members = {name: Member(name, section, False) for name, section in sections.items()}
    for valued in value_own(run, market, members, plan_ledgers(run, market, members)):
        _note_short_sales(run, path, valued)
        if not force:
            yield from _slivers(run, path, entries, valued)
        yield from _failed(path, entries, valued)
        yield from _undeclared(path, entries, valued)


def _note_short_sales(run: Run, path: Path, valued: Valued) -> None:
    """A log that begins in the middle of a portfolio's life looks like this."""
    sales = valued.ledgers.postings.filter(cause="sell", source=str(path))
    short = valued.ledgers.positions.filter(pl.col("units") < 0)
    if (short := short.join(sales, ["portfolio", "ticker", "row"], how="semi")).height:
        run.note(
            f"Portfolio {listed(short['portfolio'].unique())} sold more than it held of "
            f"{listed(short['ticker'].unique())}. If these are not short sales, load the holdings "
            "from before the log."
        )


def _slivers(run: Run, path: Path, entries: pl.DataFrame, valued: Valued) -> Refusals:
    """A statement is compared with the day's stored figures, or else with the day before."""
    given = entries.filter(action="hold")
    statements = valued.books.entries.join(given, ["portfolio", "as_of", "action"], "semi")
    sizes = valued.ledgers.days.join(statements, ["portfolio", "row"], "semi").select(
        "portfolio",
        "as_of",
        size=pl.col("long_idr") + pl.col("short_idr") + pl.col("cash_idr").clip(0),
        before=pl.col("value_idr") - pl.col("flow_idr"),
        flow="flow_idr",
    )
    shrunk = run.warehouse.frame(
        "SELECT portfolio, as_of, size, if(flow = flow_idr, 0, greatest(before, value_idr)) AS was "
        "FROM sizes LEFT JOIN portfolio_ledger USING (portfolio, as_of) "
        "WHERE size > 0 AND size < $sliver * was ORDER BY as_of",
        sizes=sizes,
        sliver=SLIVER,
    )
    for row in _first_of_each(shrunk):
        message = (
            f"{path}: the holdings of {row['as_of']} would shrink {row['portfolio']} from "
            f"{rupiah(row['was'])} to {rupiah(row['size'])}. A date's rows are all that is held. "
            "For trades, add a column headed side; if this is right, pass --force to `holdings`"
        )
        yield row["portfolio"], InputError(message)


def _failed(path: Path, entries: pl.DataFrame, valued: Valued) -> Refusals:
    """A portfolio is refused only for a fault of this file's own."""
    own = entries.filter(pl.col("portfolio").is_in(list(valued.failures)))
    rows = own.group_by("portfolio", "ticker").agg(pl.min("source_row")).rows_by_key("portfolio")
    for name, error in valued.failures.items():
        if isinstance(error, UnpricedError):
            if places := [f"{t} (row {row})" for t, row in rows[name] if t in error.tickers]:
                message = (
                    f"{path}: the warehouse has no price up to the holding's date for "
                    f"{listed(places)}, so the portfolio's risk cannot be told; correct the "
                    "ticker, load its prices with `idxrisk ingest`, or give its price in a column "
                    "headed price"
                )
                yield name, UnpricedError(message)
        elif isinstance(error, InputError) and str(error).startswith(str(path)):
            yield name, error


def _undeclared(path: Path, entries: pl.DataFrame, valued: Valued) -> Refusals:
    is_held = ~pl.col("action").is_in(list(MONEY_ACTIONS)) & (pl.col("shares") != 0)
    held = entries.join(valued.planned.select(portfolio="subject"), "portfolio", "semi").drop(
        "kind"
    )
    held = valued.books.valuer.with_kinds(held.filter(is_held, pl.col("ticker") != CASH))
    for row in _first_of_each(held.filter(kind=Instrument.kind).sort("source_row")):
        message = (
            f"{path}, row {row['source_row']}: {row['ticker']} is no stock's code; correct it, or "
            "say what it is in a column headed kind: bond, deposit, fund, warrant or right"
        )
        yield row["portfolio"], UnpricedError(message)


def _first_of_each(rows: pl.DataFrame) -> Iterator[dict[str, Any]]:
    return rows.unique("portfolio", keep="first", maintain_order=True).iter_rows(named=True)
