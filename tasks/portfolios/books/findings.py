"""What a reader of a book must be told: stand-ins, doubts, and a value that is gone."""

from collections.abc import Iterator, Mapping

import polars as pl

from riskreports.formats import NAMES_SHOWN, rupiah
from tasks.portfolios.panel import Panel
from tasks.portfolios.positions import Valuations
from tasks.portfolios.roster import Member
from tasks.run import Run
from warehouse.alerts import Alert
from warehouse.connection import sql_file

UNKNOWN_TICKER = "unknown_ticker"
MATTERS = 0.01
"""The share of a portfolio's positions from which a stale price raises an alert."""

_ticker, _value = pl.col("ticker"), pl.col("value_idr")


def book_alerts(
    run: Run, panel: Panel, valuations: Valuations, members: Mapping[str, Member]
) -> Iterator[Alert]:
    days = valuations.newsworthy(valuations.days)
    has_stake = (_value < 0) | (pl.col("long_idr") + pl.col("short_idr") > 0)
    gone = days.filter(_value <= 0, has_stake).sort("value_idr")
    for name, as_of, value in gone.select("portfolio", "as_of", "value_idr").iter_rows():
        message = (
            f"Portfolio {name} has a net value of {rupiah(value)}: it owes as much as it holds, "
            "or more. Its figures are in rupiah only."
        )
        yield Alert(as_of, name, "no_net_value", message, "critical")

    held = valuations.newsworthy(valuations.positions)
    held = held.with_columns(share=_value.abs() / _value.abs().sum().over("portfolio", "row"))
    is_delisted = panel.cells("delisted", held["row"].to_numpy(), held["column"].to_numpy())
    dated = pl.format(
        "{} ({}{})",
        _ticker,
        pl.when(pl.Series(is_delisted)).then(pl.lit("delisted, ")).otherwise(pl.lit("")),
        pl.col("price_date").cast(pl.String).fill_null("never traded"),
    )
    yield from _naming(
        held.with_columns(ticker=dated).filter("stale", pl.col("share") >= MATTERS),
        "stale_price",
        "is valued at old prices of {}. Load newer prices. A holdings file can also give a price.",
    )
    yield from _naming(
        held.filter(pl.col("kind") == "stock", pl.col("column") < 0),
        UNKNOWN_TICKER,
        "holds {}, of which the warehouse has no prices, so a stand-in gives the risk. Load the "
        "prices with `idxrisk ingest`, or declare another kind than stock.",
    )
    yield from _naming(
        held.filter(kind="other"),
        "undeclared_kind",
        "holds {}, valued as shares times price and outside the VaR. Load it again with a column "
        "headed kind, such as bond.",
    )
    doubted = run.warehouse.frame(
        sql_file(__file__, "doubted"), held=held.select("portfolio", "as_of", "ticker")
    )
    yield from _naming(
        doubted.with_columns(ticker=pl.format("{} ({})", _ticker, "stepped_on"), share=1),
        "doubtful_position",
        "held {} over a step in prices that is in doubt; see `doubts`. Load new holdings to "
        "confirm the shares.",
    )


def returns_notes(panel: Panel, valuations: Valuations) -> pl.DataFrame:
    """`portfolio` and `returns_note`, for those whose stocks may have paid unknown dividends."""
    stocks = valuations.positions.filter(row=len(panel.days) - 1, kind="stock")
    columns = stocks["column"].to_numpy()
    is_known = panel.has("dividends")[-1, columns] & (columns >= 0)
    unknown = stocks.filter(~pl.Series(is_known)).group_by("portfolio").agg(_listed())
    text = "No dividends are known for {}, so the return leaves out any that were paid."
    return unknown.select("portfolio", returns_note=pl.format(text, "listed"))


def _naming(positions: pl.DataFrame, rule: str, text: str) -> Iterator[Alert]:
    """One alert for each portfolio and day, the most affected first."""
    found = positions.group_by("portfolio", "as_of").agg(_listed(), pl.sum("share"))
    for name, as_of, tickers, _ in found.sort(-pl.col("share"), "portfolio").iter_rows():
        yield Alert(as_of, name, rule, f"Portfolio {name} {text.format(tickers)}")


def _listed() -> pl.Expr:
    more = pl.when(pl.len() > NAMES_SHOWN).then(pl.format(" and {} more", pl.len() - NAMES_SHOWN))
    first = _ticker.sort().head(NAMES_SHOWN).str.join(", ")
    return pl.concat_str(first, more, ignore_nulls=True).alias("listed")
