"""The alerts and notes that follow from portfolios' stored figures."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from riskbooks.instruments import IS_STOCK, Instrument
from riskbooks.instruments.right import ASSUMED_SALE
from riskbooks.market import Market
from riskbooks.measures.stress import obstacles
from riskbooks.postings import CASH
from riskreports.formats import number, rupiah
from schemas.words import NAMES_SHOWN
from tasks.portfolios.limit_alerts import limit_alerts
from tasks.portfolios.margin_alerts import margin_alerts
from tasks.portfolios.roster import Member, by_settings
from warehouse.alerts import Alert
from warehouse.connection import Warehouse, sql_file

UNKNOWN_TICKER = "unknown_ticker"
MATTERS = 0.01
"""The share of a portfolio's positions from which a stale or trapped one raises an alert."""
TRIFLE = 0.0001
"""Rights that fetched less than this share of the value are not worth an alert."""
_TRAPS = {
    "suspended": "suspended",
    "locked": "locked at the lower limit",
    "floor": "at the lowest price without a bid",
}

_ticker, _value = pl.col("ticker"), pl.col("value_idr")


@dataclass(frozen=True)
class News:
    """The days that may raise an alert: those of each `portfolio` in `spans` from `since` on."""

    warehouse: Warehouse
    market: Market
    members: Mapping[str, Member]
    spans: pl.DataFrame

    def rows(self, table: str, condition: str = "true") -> pl.DataFrame:
        return self.warehouse.frame(
            f"SELECT found.* FROM {table} AS found JOIN spans USING (portfolio) "
            f"WHERE as_of >= $first AND as_of >= spans.since AND ({condition})",
            spans=self.spans,
            first=self.spans["since"].min(),
        )

    @cached_property
    def positions(self) -> pl.DataFrame:
        """The positions of those days, each with its `share` of its portfolio's."""
        held = self.rows("portfolio_positions")
        return held.with_columns(
            share=_value.abs() / _value.abs().sum().over("portfolio", "as_of"),
            row=self.market.rows_of(held["as_of"]),
            column=self.market.columns_of(held["ticker"]),
        )


def find_alerts(news: News) -> list[Alert]:
    """Return every alert of those days. Under each rule, the worst come first."""
    return [alert for rule in RULES for alert in rule(news)] if news.spans.height else []


def note_returns(news: News) -> None:
    """Store why each portfolio's returns may be wrong."""
    stocks = news.positions.filter(IS_STOCK, row=len(news.market.days) - 1)
    is_known = (
        news.market.has("dividends")[-1, stocks["column"]] & (stocks["column"] >= 0).to_numpy()
    )
    unknown = stocks.filter(~pl.Series(is_known)).group_by("portfolio").agg(_listed())
    news.warehouse.execute(sql_file(__file__, "returns_notes"), wanted=news.spans, unknown=unknown)


def _without_value(news: News) -> Iterator[Alert]:
    gone = news.rows(
        "portfolio_ledger", "value_idr < 0 OR value_idr = 0 AND long_idr + short_idr > 0"
    )
    for day in gone.sort("value_idr", "portfolio").iter_rows(named=True):
        message = (
            f"Portfolio {day['portfolio']} has a net value of {rupiah(day['value_idr'])}: it owes "
            "as much as it holds, or more. Its figures are in rupiah only."
        )
        yield Alert(day["as_of"], day["portfolio"], "no_net_value", message, "critical")


def _stand_ins(news: News) -> Iterator[Alert]:
    held = news.positions
    stale = held.filter("stale", pl.col("share") >= MATTERS)
    is_delisted = news.market.cells("delisted", stale["row"].to_numpy(), stale["column"].to_numpy())
    dated = pl.format(
        "{} ({}{})",
        _ticker,
        pl.when(pl.Series(is_delisted)).then(pl.lit("delisted, ")).otherwise(pl.lit("")),
        pl.col("price_date").cast(pl.String).fill_null("never traded"),
    )
    yield from _naming(
        stale.with_columns(ticker=dated),
        "stale_price",
        "is valued at old prices of {}. Load newer prices. A holdings file can also give a price.",
    )
    yield from _naming(
        held.filter(IS_STOCK, pl.col("column") < 0),
        UNKNOWN_TICKER,
        "holds {}, of which the warehouse has no prices, so a stand-in gives the risk. Load the "
        "prices with `idxrisk ingest`, or declare another kind than stock.",
    )
    yield from _naming(
        held.filter(kind=Instrument.kind),
        "undeclared_kind",
        "holds {}, valued as shares times price and outside the VaR. Load it again with a column "
        "headed kind, such as bond.",
    )
    doubted = news.warehouse.frame(
        sql_file(__file__, "doubted"), held=held.select("portfolio", "as_of", "ticker")
    )
    yield from _naming(
        doubted.with_columns(ticker=pl.format("{} ({})", _ticker, "stepped_on"), share=1),
        "doubtful_position",
        "held {} over a step in prices that is in doubt; see `doubts`. Load new holdings to "
        "confirm the shares.",
    )


def _trapped(news: News) -> Iterator[Alert]:
    held = news.positions.filter(pl.col("trapped").is_not_null(), pl.col("share") >= MATTERS)
    state = pl.col("trapped").replace_strict(_TRAPS, return_dtype=pl.String)
    yield from _naming(
        held.with_columns(ticker=pl.format("{} ({} since {})", _ticker, state, "trapped_since")),
        "trapped_position",
        "is trapped in {}. That counts as unsellable, and may fall far before it can be sold.",
    )


def _partial_benchmarks(news: News) -> Iterator[Alert]:
    market = news.market
    for own, names in by_settings(news.members):
        if lacking := market.factor_model.missing_members(own.benchmark, len(market.days) - 1):
            for name in names:
                message = (
                    f"Portfolio {name} is compared with a part of its benchmark: {lacking}. Its "
                    "tracking error and active share can be far off. Load the others' prices."
                )
                yield Alert(market.days[-1], name, "partial_benchmark", message)


def _assumed_sales(news: News) -> Iterator[Alert]:
    """The alert stays until a log or a statement tells what became of the rights."""
    assumed = news.rows(
        "(SELECT portfolio, ledger.as_of, ticker, ex_date, "
        "any_value(abs(claims.cash_idr) / greatest(abs(ledger.value_idr), 1)) AS share "
        "FROM internal.claims JOIN portfolio_ledger AS ledger USING (portfolio) "
        f"WHERE cause = '{ASSUMED_SALE}' AND claims.as_of <= ledger.as_of "
        "AND ledger.as_of >= $first GROUP BY ALL HAVING bool_and(state = 'open'))",
        f"share >= {TRIFLE}",
    )
    yield from _naming(
        assumed.with_columns(ticker=pl.format("{} on {}", _ticker, "ex_date")),
        "rights_assumed_sold",
        "is taken to have sold its rights {} at their last value, because its books do not say "
        "what became of them. Load the sale, exercise or write-off, or a later statement.",
    )


def _breaks(news: News) -> Iterator[Alert]:
    """The alert stays until the missing entry is loaded. It describes the largest break."""
    for day in (
        news.rows(f"({sql_file(__file__, 'open_breaks')})")
        .sort(-pl.col("size"), "portfolio")
        .iter_rows(named=True)
    ):
        write = rupiah if day["ticker"] == CASH else _units
        what = "in cash" if day["ticker"] == CASH else day["ticker"]
        message = (
            f"Portfolio {day['portfolio']} does not agree with its statement of "
            f"{day['statement_date']}: the ledger had {write(day['ledger_units'])} {what}, and the "
            f"statement has {write(day['stated_units'])}, a difference of {rupiah(day['size'])}."
            + (f" It has {day['breaks']:,} breaks in all." if day["breaks"] > 1 else "")
            + (f" This entry would explain it: {day['suggestion']}." if day["suggestion"] else "")
        )
        yield Alert(day["as_of"], day["portfolio"], "unreconciled", message)


def _units(units: float) -> str:
    return number(units, 0 if units == round(units) else 4)


def _margin_calls(news: News) -> Iterator[Alert]:
    return margin_alerts(news.rows("portfolio_margin", "top_up_idr > 0"))


def _skipped_tests(news: News) -> Iterator[Alert]:
    for own, names in by_settings(news.members):
        if reasons := "; ".join(obstacles(news.market, own)):
            for name in names:
                message = (
                    f"Portfolio {name} lacks a stress test: {reasons}. Correct the setting, or "
                    "load the prices that it needs."
                )
                yield Alert(news.market.days[-1], name, "stress_skipped", message)


def _limits(news: News) -> Iterator[Alert]:
    yield from limit_alerts(
        news.rows("portfolio_limit_checks", "exceeded OR figure IS NULL"), news.members
    )


def _failed_rebalances(news: News) -> Iterator[Alert]:
    failed = news.rows("portfolio_rebalances", "status = 'infeasible'").sort("portfolio")
    for name, as_of, notes in failed.select("portfolio", "as_of", "notes").iter_rows():
        if news.members[name].is_managed:
            message = f"Portfolio {name} was not rebalanced, and its holdings stay: {notes}."
            yield Alert(as_of, name, "rebalance_infeasible", message)


RULES = (
    _without_value,
    _stand_ins,
    _trapped,
    _partial_benchmarks,
    _assumed_sales,
    _breaks,
    _margin_calls,
    _skipped_tests,
    _limits,
    _failed_rebalances,
)


def _naming(positions: pl.DataFrame, rule: str, text: str) -> Iterator[Alert]:
    """Give one alert for each portfolio and day, the most affected first."""
    found = positions.group_by("portfolio", "as_of").agg(_listed(), pl.sum("share"))
    for name, as_of, tickers, _ in found.sort(-pl.col("share"), "portfolio").iter_rows():
        yield Alert(as_of, name, rule, f"Portfolio {name} {text.format(tickers)}")


def _listed() -> pl.Expr:
    more = pl.when(pl.len() > NAMES_SHOWN).then(pl.format(" and {} more", pl.len() - NAMES_SHOWN))
    first = _ticker.sort().head(NAMES_SHOWN).str.join(", ")
    return pl.concat_str(first, more, ignore_nulls=True).alias("listed")
