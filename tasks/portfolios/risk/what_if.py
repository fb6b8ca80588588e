"""A portfolio's risk before and after a proposed trade, measured as an evening would measure it."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from riskmath.portfolios.lots import paid
from schemas.errors import InputError
from schemas.settings import Settings
from tasks.portfolios.active.redemption import Redemption, redeem
from tasks.portfolios.book import fees_of
from tasks.portfolios.panel import Panel
from tasks.portfolios.risk.measuring import Measured, measure
from tasks.portfolios.risk.stress import Stressed, stress
from tasks.portfolios.roster import Member
from warehouse.connection import Warehouse, sql_file

LARGEST_TRADE = 10**16


@dataclass(frozen=True)
class Picture:
    """One side of the trade. `positions` has ticker, kind, shares, value_idr, risk_ticker and
    risk_idr, as in `portfolio_positions`."""

    value: int
    cash: int
    positions: pl.DataFrame
    measured: Measured
    stressed: Stressed

    @property
    def outside_var(self) -> int:
        return int(self.positions.filter(pl.col("risk_ticker").is_null())["value_idr"].abs().sum())


@dataclass(frozen=True)
class WhatIf:
    """The panel ends on `as_of`.

    `new_money` is what the trade needs beyond the cash. It is taken to be paid in, unless the
    portfolio owes cash already or has a limit on leverage: then it is borrowed.
    """

    panel: Panel
    as_of: date
    before: Picture
    after: Picture
    fees: int
    new_money: int
    is_pro_forma: bool
    redemption: Redemption | None


def what_if(
    warehouse: Warehouse,
    settings: Settings,
    member: Member,
    lots: Mapping[str, int],
    redeemed: tuple[float, int] | None = None,
) -> WhatIf:
    """`lots` are bought, or sold where negative, at the closes of the ledger's last day.

    In their place, `redeemed` is a share of the value to pay out, and the trading days for that.
    """
    as_of, value, cash = warehouse.frame(
        "SELECT as_of, value_idr, cash_idr FROM portfolio_ledger WHERE portfolio = $name "
        "ORDER BY as_of DESC LIMIT 1",
        name=member.name,
    ).row(0)
    panel = Panel(warehouse, settings.exchange, as_of)
    if as_of not in panel.days[-1:]:
        raise InputError(f"the prices of {as_of} are gone since the last run; run `idxrisk run`")
    held = warehouse.frame(sql_file(__file__, "last_positions"), name=member.name, as_of=as_of)
    is_pro_forma = bool(held["is_ordered"].any())
    cash -= int(held.filter("is_ordered")["value_idr"].sum())
    held = held.drop("is_ordered")

    redemption = None
    if redeemed:
        if value <= 0:
            raise InputError(f"{member.name} has no value to redeem")
        wanted = round(redeemed[0] * value), redeemed[1]
        redemption = redeem(panel, len(panel.days) - 1, member.settings, held, cash, *wanted)
        lots = redemption.lots
    tickers = sorted(ticker for ticker, count in lots.items() if count)
    trades = np.array([lots[ticker] for ticker in tickers], dtype=np.int64)
    for ticker in () if redemption else tickers:
        _check_trade(panel, member.name, held, ticker, lots[ticker])
    lot_price = panel.columns("price", tickers, len(panel.days) - 1) * panel.rules.lot
    amounts = paid(trades, lot_price)
    fees = int(fees_of(member.settings).charges(trades, lot_price).sum())
    fees, paid_out = (redemption.cost_idr, redemption.paid_idr) if redemption else (fees, 0)
    left = cash - int(amounts.sum()) - fees - paid_out
    may_borrow = (cash < 0 and not member.is_managed) or member.settings.limits.leverage
    new_money = 0 if may_borrow else max(-left, 0)
    traded = pl.DataFrame(
        {"ticker": pl.Series(tickers, dtype=pl.String), "shares": trades * panel.rules.lot}
    ).with_columns(kind=pl.lit("stock"), value_idr=amounts, risk_ticker="ticker", risk_idr=amounts)

    def picture(value: int, cash: int, positions: pl.DataFrame) -> Picture:
        keys = pl.DataFrame(
            {"portfolio": [member.name], "as_of": [as_of], "row": [len(panel.days) - 1]}
        )
        days = keys.with_columns(
            value_idr=pl.lit(value, pl.Int64), loan_idr=pl.lit(max(-cash, 0), pl.Int64)
        )
        covered = positions.select("ticker", "risk_ticker", "risk_idr").drop_nulls()
        exposures = keys.join(covered, how="cross")
        holdings = {member.name: member}, days, exposures.with_columns(pro_forma=False)
        measured = measure(panel, settings, *holdings)
        return Picture(value, cash, positions, measured, stress(panel, settings, *holdings))

    after = picture(value + new_money - fees - paid_out, left + new_money, _joined(held, traded))
    before = picture(value, cash, held)
    return WhatIf(panel, as_of, before, after, fees, new_money, is_pro_forma, redemption)


def _check_trade(panel: Panel, name: str, held: pl.DataFrame, ticker: str, lots: int) -> None:
    day, as_of = len(panel.days) - 1, panel.days[-1]
    own = held.filter(ticker=ticker)
    if (own["kind"] != "stock").any():
        raise InputError(f"{ticker} is held as a {own['kind'][0]}; what-if trades only stocks")
    if np.isnan(panel.columns("price", [ticker], day)[0]):
        raise InputError(f"{ticker} has no price up to {as_of}; load it with `idxrisk ingest`")
    if not panel.columns("traded", [ticker], day)[0]:
        raise InputError(f"{ticker} did not trade on {as_of}, so it has no price to trade at")
    if abs(lots) * panel.rules.lot * panel.columns("price", [ticker], day)[0] > LARGEST_TRADE:
        raise InputError(
            f"{abs(lots):,} lots of {ticker} is beyond any market; give lots, not rupiah"
        )
    owned = int(own["shares"].sum()) // panel.rules.lot
    if -lots > owned and not (held["shares"] < 0).any():
        raise InputError(
            f"{name} holds {owned:,} lots of {ticker}, so cannot sell {-lots:,}; only a portfolio "
            "that has a short position may sell short"
        )


def _joined(held: pl.DataFrame, traded: pl.DataFrame) -> pl.DataFrame:
    return (
        pl.concat([held, traded], how="diagonal_relaxed")
        .group_by("ticker")
        .agg(pl.col("kind", "risk_ticker").first(), pl.col("shares", "value_idr", "risk_idr").sum())
        .with_columns(risk_idr=pl.when(pl.col("risk_ticker").is_not_null()).then("risk_idr"))
        .filter(pl.col("shares") != 0)
        .sort("ticker")
        .select(held.columns)
    )
