"""Adds postings up to each close: the positions, the cash, the value and the day's return."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from riskbooks.costs import cannot_close
from riskbooks.instruments import INSTRUMENTS, IS_STOCK
from riskbooks.ledger.journal import Journal
from riskbooks.ledger.log import IMPLIED
from riskbooks.ledger.opening import Opening
from riskbooks.market import Market
from riskbooks.postings import CASH, COSTS, FLOWS, INCOME, UNIT_DIGITS
from riskbooks.valuation import PAIR, Valuer

STALE_AFTER = {"close": 5, "own": 25}
"""The trading days after which a price is stale. Own prices often come only once a month, and a
price that moves with the curve lasts as long."""

_DAY = ["portfolio", "row"]
_cause, _cash, _flow = pl.col("cause"), pl.col("cash_idr"), pl.col("flow_idr")
_value, _units = pl.col("value_idr"), pl.col("units")


@dataclass(frozen=True)
class Ledgers:
    """The rows of `portfolio_ledger`, `portfolio_positions`, `portfolio_postings`,
    `portfolio_breaks` and `internal.claims`, each with the market's `row` for its `as_of`."""

    days: pl.DataFrame
    positions: pl.DataFrame
    postings: pl.DataFrame
    breaks: pl.DataFrame
    claims: pl.DataFrame


def add_up(
    valuer: Valuer, opening: Opening, journal: Journal, volume_shares: pl.DataFrame
) -> Ledgers:
    """Return every day from the opening on. `volume_shares` has each portfolio's `volume_share`."""
    market, is_sound = valuer.market, ~pl.col("portfolio").is_in(list(journal.failures))
    postings = _valued(valuer, journal.postings)
    units = _running(market, opening.first, opening.units.filter(is_sound), postings)
    positions = _with_traps(market, _judged(market, valuer.positions(units)))
    days = _days(market, opening.first, opening.days.filter(is_sound), postings, positions)
    of_day = days.join(volume_shares, "portfolio").select(*_DAY, "volume_share", total_idr=_value)
    positions = positions.join(of_day, _DAY, maintain_order="left").with_columns(
        weight=_over(_value, pl.col("total_idr")),
        days_to_sell=pl.when(pl.col("trapped").is_null()).then(
            _over(_units.abs(), pl.col("average_volume") * pl.col("volume_share"))
        ),
        shares=_units.round().cast(pl.Int64),
    )
    breaks = journal.breaks.with_columns(value_idr=postings.filter(cause="break")["flow_idr"])
    frames = days, positions, postings, breaks, journal.claims
    dates = pl.Series(market.dates)
    return Ledgers(*(frame.with_columns(as_of=dates.gather(frame["row"])) for frame in frames))


def _with_traps(market: Market, positions: pl.DataFrame) -> pl.DataFrame:
    """Add why and since when each position cannot be closed."""
    is_stock, rows = positions.select(IS_STOCK).to_series().to_numpy(), positions["row"].to_numpy()
    stocks = np.where(is_stock, market.columns_of(positions["ticker"]), -1)
    at = np.flatnonzero(cannot_close(market, rows, stocks, positions["units"].to_numpy() < 0))
    state, nothing = market.traps.at(rows[at], stocks[at]), pl.repeat(None, len(rows), eager=True)
    return positions.with_columns(
        trapped=nothing.cast(pl.String).scatter(at, pl.Series(state.why.tolist(), dtype=pl.String)),
        trapped_since=nothing.cast(pl.Date).scatter(at, pl.Series(market.dates[state.since])),
    )


def _valued(valuer: Valuer, postings: pl.DataFrame) -> pl.DataFrame:
    """Add the value of each posting's units at that day's close."""
    rows = valuer.with_kinds(postings.select(*PAIR, "row", "units"))
    value = valuer.valued(valuer.priced(rows))["value_idr"]
    return postings.with_columns(value_idr=value, flow_idr=_flow.fill_null(value))


def _running(
    market: Market, first: int, opening: pl.DataFrame, postings: pl.DataFrame
) -> pl.DataFrame:
    """Return the units that are held on each day, in the order of the days."""
    moves = [opening.with_columns(row=pl.lit(first, pl.Int64)), postings.filter(_units != 0)]
    spells = (
        pl.concat(frame.select(*PAIR, "row", "units") for frame in moves)
        .group_by(*PAIR, "row")
        .agg(_units.sum())
        .sort(*PAIR, "row")
        .with_columns(
            _units.cum_sum().over(PAIR).round(UNIT_DIGITS),
            until=pl.col("row").shift(-1).over(PAIR).fill_null(len(market.days)),
        )
        .filter(_units != 0)
    )
    return _each_day(spells).sort("row", maintain_order=True)


def _each_day(spells: pl.DataFrame) -> pl.DataFrame:
    """Repeat each row for the days from its `row` to the one before `until`."""
    starts = spells["row"].to_numpy()
    lengths = spells["until"].to_numpy() - starts
    spell = np.repeat(np.arange(spells.height), lengths)
    rows = np.arange(len(spell)) + (starts - np.cumsum(lengths) + lengths)[spell]
    return spells.drop("until")[spell].with_columns(row=pl.Series(rows, dtype=pl.Int64))


def _judged(market: Market, positions: pl.DataFrame) -> pl.DataFrame:
    """Add whether each price is stale, and the stock's average volume."""
    rows, columns = positions["row"].to_numpy(), market.columns_of(positions["ticker"])
    priced = positions["price_date"].fill_null(date.min).to_numpy()
    age = rows + 1 - np.searchsorted(market.dates, priced, side="right")
    is_old_close = (age > STALE_AFTER["close"]) | market.cells("delisted", rows, columns)
    is_own = positions["price_origin"].is_in(["own", "curve"]).to_numpy()
    ageing = [kind for kind, instrument in INSTRUMENTS.items() if instrument.price_ages]
    volume = pl.Series(market.cells("average_volume", rows, columns), nan_to_null=True)
    return positions.with_columns(
        pl.col("price_idr").fill_null(0),
        stale=pl.col("kind").is_in(ageing)
        & pl.Series(np.where(is_own, age > STALE_AFTER["own"], is_old_close)),
        average_volume=volume,
    )


def _days(
    market: Market,
    first: int,
    opening: pl.DataFrame,
    postings: pl.DataFrame,
    positions: pl.DataFrame,
) -> pl.DataFrame:
    starts = [opening.select("portfolio", row=pl.lit(first, pl.Int64)), postings.select(_DAY)]
    spells = pl.concat(starts).group_by("portfolio").agg(pl.min("row")).sort("portfolio")
    held = positions.group_by(_DAY).agg(
        stocks_idr=_value.sum(),
        long_idr=_value.clip(lower_bound=0).sum(),
        short_idr=(-_value).clip(lower_bound=0).sum(),
        outside_var_idr=(_value.abs() * pl.col("risk_ticker").is_null()).sum(),
    )
    before = opening.select("portfolio", cash="cash_idr", owed="receivable_idr", was="value_idr")
    days = (
        _each_day(spells.with_columns(until=len(market.days)))
        .join(_movements(postings), _DAY, "left", maintain_order="left")
        .join(held, _DAY, "left", maintain_order="left")
        .join(before, "portfolio", "left", maintain_order="left")
        .fill_null(0)
        .with_columns(
            cash_idr=pl.col("cash") + _cash.cum_sum().over("portfolio"),
            receivable_idr=pl.col("owed") + pl.col("receivable_idr").cum_sum().over("portfolio"),
        )
        .with_columns(value_idr=_cash + pl.col("receivable_idr") + pl.col("stocks_idr"))
        .with_columns(was=_value.shift().over("portfolio").fill_null(pl.col("was")))
    )
    return (
        _with_returns(days)
        .with_columns(
            loan_idr=(-_cash).clip(lower_bound=0),
            leverage=_over(pl.col("long_idr") + pl.col("short_idr"), _value),
            net_exposure=_over(pl.col("stocks_idr"), _value),
            outside_var=_over(pl.col("outside_var_idr"), _value),
        )
        .sort("row", maintain_order=True)
    )


def _movements(postings: pl.DataFrame) -> pl.DataFrame:
    """Return each day's sums by cause. Units that flow in or out count as traded at the close."""
    money, is_flow = _cash + pl.col("receivable_idr"), _cause.is_in(FLOWS)
    is_trade = (pl.col("ticker") != CASH) & ~_cause.is_in([*INCOME, *COSTS, "in_lieu"])
    paid = (_flow * is_flow - money) * is_trade
    is_new_money = _cause.is_in(["deposit", "transfer"])
    is_bought, is_sold = _cause == "buy", _cause == "sell"
    by_ticker = postings.with_columns(
        flow_idr=_flow * is_flow,
        unexplained_idr=_flow * (_cause == "break"),
        bought_idr=paid.clip(lower_bound=0),
        sold_idr=(-paid).clip(lower_bound=0),
        fees_idr=-money * _cause.is_in(COSTS),
        dividends_idr=money * _cause.is_in(INCOME),
        in_lieu_idr=money * (_cause == "in_lieu"),
        paid_in=_flow.clip(lower_bound=0) * is_new_money,
        implied=_flow.clip(lower_bound=0) * pl.col("note").eq_missing(IMPLIED),
        cost=-_cash * is_bought,
        units_in=_units * is_bought,
        units_out=-_units * is_sold,
    ).drop("cause", "source", "source_row", "note", "units", "value_idr")
    resold = (pl.col("units_out") / pl.col("units_in")).fill_nan(0).clip(0, 1)
    return (
        by_ticker.group_by(*_DAY, "ticker")
        .sum()
        .with_columns(round_trips=(pl.col("cost") * resold).round().cast(pl.Int64))
        .drop("ticker", "units_in", "units_out")
        .group_by(_DAY)
        .sum()
    )


def _with_returns(days: pl.DataFrame) -> pl.DataFrame:
    """A day's return is its gain over the money that was at risk.

    An ordinary subscription comes in at the close, and is not at risk that day. New money is at
    risk if it opens the account, is more than the account held that morning, or pays for a purchase
    that is sold the same day. So is the cost of a purchase in books that state no cash.
    """
    was, paid_in = pl.col("was"), pl.col("paid_in")
    profit = _value - was - _flow
    used = pl.max_horizontal("round_trips", pl.min_horizontal("implied", "cost"))
    at_risk = (
        pl.when(was == 0)
        .then(pl.max_horizontal(paid_in, _flow))
        .otherwise(was + pl.when(paid_in > was).then(paid_in).otherwise(used.clip(0, paid_in)))
    )
    has_return = (was > 0) | ((was == 0) & ((profit != 0) | (pl.col("fees_idr") != 0)))
    return days.with_columns(
        gain_idr=profit + pl.col("fees_idr") - pl.col("dividends_idr"),
        at_risk_idr=at_risk,
        log_return=pl.when(has_return & (at_risk + profit > 0)).then(
            _over(at_risk + profit, at_risk).log()
        ),
    )


def _over(part: pl.Expr, whole: pl.Expr) -> pl.Expr:
    """Divide, giving null where `whole` is not above zero.

    Polars would multiply by the inverse of a constant, and the last digit of a figure would then
    depend on how many days are worked on.
    """

    def divide(columns: Sequence[pl.Series]) -> pl.Series:
        top, bottom = (column.to_numpy() for column in columns)
        return pl.Series(top / np.where(bottom > 0, bottom, np.nan), nan_to_null=True)

    return pl.map_batches([part, whole], divide, return_dtype=pl.Float64)
