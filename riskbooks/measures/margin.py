"""Accounts with a loan or a short position: their state, what meets a call, and the risk of one."""

from dataclasses import replace

import numpy as np
import polars as pl

from riskbooks.book import NO_ROWS, Book, Measure
from riskbooks.collateral import LEVELS, closing_lots, has_haircuts, is_on_margin, margin_accounts
from riskbooks.costs import Costs
from riskbooks.market import Market
from riskbooks.measures.exposures import Exposures, exposures, rows_of, share_of_value
from riskbooks.measures.risk import REVISION, RISK_INPUTS, confidences, own_risk, scenarios_for
from riskbooks.measures.stress import STRESS, stress_outcomes
from riskmath.arrays import Floats, Integers
from riskmath.portfolios.margin_calls import MarginAccounts, meeting_trades
from riskmath.scenarios.margin import CALL_DAYS, Barrier, call_probability
from schemas.calendar import Calendar


def _margin(market: Market, book: Book) -> pl.DataFrame:
    if not len(places := np.flatnonzero(is_on_margin(book))):
        return NO_ROWS
    accounts = book.once(margin_accounts).of(places)
    levels, is_called, is_short = accounts.levels, accounts.top_up > 0, accounts.shorts > 0
    ratio = share_of_value(accounts.loan, accounts.collateral)
    cover = share_of_value(accounts.cover, accounts.shorts)
    fall = np.fmin(
        np.where(accounts.loan > 0, 1 - ratio / levels.call, np.nan),
        1 - share_of_value(np.full(len(places), levels.short_call), cover),
    )
    rows = rows_of(
        book,
        places,
        loan_idr=accounts.loan,
        collateral_idr=accounts.collateral,
        loan_to_value=ratio,
        call_level=levels.call,
        fall_to_call=np.where(is_called, 0, np.maximum(np.nan_to_num(fall), 0)),
        call_probability=_chances(book, places, accounts),
        top_up_idr=accounts.top_up,
        deficit_idr=accounts.deficit,
        short_idr=accounts.shorts,
        short_cover=cover,
        short_call_level=np.where(is_short, levels.short_call, np.nan),
        has_haircuts=has_haircuts(market.facts, market.days[book.day]),
    )
    return _with_trades(book, _with_states(book, rows, accounts), accounts)


def _with_states(book: Book, rows: pl.DataFrame, accounts: MarginAccounts) -> pl.DataFrame:
    """Add state, days_in_call and due_on. A call goes on from the close before."""
    market, allowed, is_called = book.market, book.terms.margin_call_days, accounts.top_up > 0
    before = np.zeros(rows.height, dtype=np.int64)
    if is_called.any() and book.previous and (past := book.previous.figures(MARGIN)).height:
        counts = rows.join(past, "portfolio", "left", maintain_order="left")["days_in_call"]
        before = counts.fill_null(0).to_numpy()
    days = (before + 1) * is_called
    is_forced = accounts.is_past_forced_level | (days > allowed)
    dates, calendar = market.days[: book.day + 1], Calendar.of(market.rules)
    for _ in range(allowed):
        dates.append(calendar.next_trading_day(dates[-1]))
    due = book.day + np.minimum(allowed + 1 - days, np.where(is_forced, 0, allowed))
    return rows.with_columns(
        state=np.select([is_forced, is_called], ["forced_sale", "call"], "ok"),
        days_in_call=days,
        due_on=pl.when(pl.Series(is_called)).then(pl.Series(dates).gather(np.maximum(due, 0))),
    )


def _with_trades(book: Book, rows: pl.DataFrame, accounts: MarginAccounts) -> pl.DataFrame:
    """Add to_sell and to_buy as `what-if` takes them, and what would still be left owing."""
    owing, called = np.zeros(rows.height), np.flatnonzero(accounts.top_up > 0)
    trades = pl.DataFrame(schema={"portfolio": pl.String, "ticker": pl.String, "lots": pl.Int64})
    if len(called):
        costs = Costs(book.market, book.day, book.terms, with_market=False)
        accounts = accounts.of(called)
        held = replace(accounts.held, lot=closing_lots(book, accounts.held))
        lots, owing[called] = meeting_trades(
            replace(accounts, held=held),
            lambda own, traded: costs.broker_fees(traded, own.owner, len(own.value)),
        )
        trades = book.positions.select("portfolio", "ticker")[held.asset[lots != 0]]
        trades = trades.with_columns(lots=lots[lots != 0].astype(np.int64))

    def words(side: pl.Expr) -> pl.Expr:
        texts = pl.format("{}={}", "ticker", pl.col("lots").abs())
        return texts.filter(side).str.join(",").replace("", None)

    sides = {"to_sell": words(pl.col("lots") < 0), "to_buy": words(pl.col("lots") > 0)}
    return rows.with_columns(left_owing_idr=owing.astype(np.int64)).join(
        trades.group_by("portfolio").agg(**sides), "portfolio", "left", maintain_order="left"
    )


def _chances(book: Book, places: Integers, accounts: MarginAccounts) -> Floats:
    """Return the chance of a call within five days, which is 1 for an account that has one."""
    held, whole, levels = book.once(exposures), book.once(margin_accounts), accounts.levels
    chances = (accounts.top_up > 0).astype(np.float64)
    if not (is_open := held.is_exposed[places] & (chances == 0)).any():
        return chances
    exposed, beta = places[is_open], book.positions["beta"].fill_null(0).to_numpy()
    column = np.where(held.entry >= 0, held.matrix.indices[held.entry], -1)

    def barrier(short_weight: float, cushion: Floats, size: Floats) -> Barrier:
        amounts = (whole.counted + short_weight * np.minimum(book.amount, 0)) * beta
        moving = Exposures.of(held.tickers, len(book.value), book.owner, column, amounts)
        return Barrier(moving.matrix[exposed], np.where(size > 0, cushion, np.inf)[is_open])

    barriers = [barrier(1, np.rint(-accounts.loan_gap / levels.call), accounts.loan)]
    if accounts.shorts.any():
        barriers.append(barrier(levels.short_call, -accounts.short_gap, accounts.shorts))
    scenarios = book.once(scenarios_for, *held.tickers)
    var, highest = book.once(own_risk, CALL_DAYS).var[exposed, -1], confidences(book)[-1]
    chances[is_open] = call_probability(scenarios, held.matrix[exposed], barriers, var, highest)
    return chances


def _under_stress(market: Market, book: Book) -> pl.DataFrame:
    """Return the accounts that each stress test would leave in call."""
    held, places = book.once(exposures), np.flatnonzero(is_on_margin(book))
    if not (len(places) and held.tickers):
        return NO_ROWS
    accounts, frames = book.once(margin_accounts).of(places), [NO_ROWS]
    entry, beta = held.entry, book.positions["beta"].fill_null(0).to_numpy()
    for name, outcome in book.once(stress_outcomes).items():
        returns = np.where(entry >= 0, outcome.moves[entry] * beta, 0)
        after = accounts.after_moves(returns[accounts.held.asset])
        rows = rows_of(book, places, top_up_idr=after.top_up, deficit_idr=after.deficit)
        frames.append(rows.filter(after.top_up > 0).with_columns(scenario=pl.lit(name)))
    return pl.concat(frames, how="diagonal")


MARGIN = Measure(
    "margin",
    "portfolio_margin",
    REVISION + 1,
    (*RISK_INPUTS, "haircuts"),
    ("confidence", *LEVELS, "margin_call_days", "buy_fee", "sell_fee", "stamp_duty_idr"),
    _margin,
)
MARGIN_STRESS = Measure(
    "margin_stress",
    "portfolio_margin_stress",
    STRESS.revision,
    (*STRESS.inputs, "haircuts"),
    (*STRESS.settings, *LEVELS),
    _under_stress,
)
