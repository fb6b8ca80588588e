"""A portfolio's risk before and after a proposed trade. Nothing is stored."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np

from riskmath.arrays import Floats
from riskmath.portfolios.lots import paid
from schemas.errors import InputError
from schemas.settings import Settings
from schemas.settings.portfolios import Portfolio
from tasks.portfolios.book import fees_of
from tasks.portfolios.monitoring import Holdings, Monitor, Outcome, load_holdings
from tasks.portfolios.panel import Panel
from warehouse.connection import Warehouse


@dataclass(frozen=True)
class Picture:
    """`var` and `es` are by confidence, and `contributions` are each stock's weight and share."""

    value: int
    cash: int
    sigma: float
    var: dict[float, float]
    es: dict[float, float]
    contributions: dict[str, tuple[float, float]]
    stress: dict[str, Outcome]


@dataclass(frozen=True)
class WhatIf:
    """`new_money` is what the trade needs beyond the cash. It is taken to be paid in."""

    as_of: date
    before: Picture
    after: Picture
    fees: int
    new_money: int
    is_pro_forma: bool


def what_if(
    warehouse: Warehouse,
    settings: Settings,
    name: str,
    portfolio: Portfolio,
    lots: Mapping[str, int],
) -> WhatIf:
    """`lots` are bought, or sold where negative, at the closes of the ledger's last day."""
    as_of = warehouse.scalar(
        "SELECT max(as_of) FROM portfolio_ledger WHERE portfolio = $name", name=name
    )
    panel = Panel(warehouse, settings.exchange, as_of)
    ledger, day = load_holdings(panel, name), len(panel.days) - 1
    value = ledger.values[-1]
    held = {t: w * value for t, w in zip(ledger.tickers, ledger.weights[-1], strict=True) if w}
    tickers = sorted({*held, *lots})
    trades = np.array([lots.get(ticker, 0) for ticker in tickers])
    lot_price = panel.columns("price", tickers, day) * panel.rules.lot
    before = np.array([held.get(ticker, 0.0) for ticker in tickers])
    for ticker, trade, price, amount in zip(tickers, trades, lot_price, before, strict=True):
        if trade and np.isnan(price):
            raise InputError(f"{ticker} has no price up to {as_of}; load it with `idxrisk ingest`")
        if trade < 0 and -trade > (owned := int((amount + 1) // price)):
            raise InputError(f"{name} holds {owned:,} lots of {ticker}, so cannot sell {-trade:,}")
    lot_price = np.nan_to_num(lot_price)
    after = before + paid(trades, lot_price)
    fees = int(fees_of(portfolio).charges(trades, lot_price).sum())
    new_money = max(round(after.sum()) + fees - value, 0)

    def measure(amounts: Floats, total: int) -> Picture:
        weights = np.where(amounts > 1, amounts, 0)[None, :] / max(total, 1)
        monitor = Monitor(panel, settings, portfolio, Holdings(tickers, weights, [total], [False]))
        risk = monitor.risk_from(day)
        var, es = (
            dict(zip(monitor.confidences, np.nan_to_num(figures[0]).tolist(), strict=True))
            for figures in (risk.var, risk.es)
        )
        cash = total - round(amounts.sum())
        sigma = float(np.nan_to_num(risk.sigma[0]))
        return Picture(total, cash, sigma, var, es, monitor.contributions(day), monitor.stress(day))

    pictures = measure(before, value), measure(after, value + new_money - fees)
    _match_reported(warehouse, name, as_of, *pictures)
    return WhatIf(as_of, *pictures, fees, new_money, ledger.pro_forma[-1])


def _match_reported(
    warehouse: Warehouse, name: str, as_of: date, before: Picture, after: Picture
) -> None:
    """Make `before` the figures that were reported, and move them as the deviation moves.

    The calibrated model's corrections step with each past breach. Learnt anew for the new weights,
    they would add more noise than most trades add risk.
    """
    reported = warehouse.frame(
        "SELECT confidence::DOUBLE, var, es FROM portfolio_history "
        "WHERE portfolio = $name AND as_of = $as_of AND var > 0",
        name=name,
        as_of=as_of,
    )
    for confidence, var, es in reported.iter_rows():
        for figure, old, new in ((var, before.var, after.var), (es, before.es, after.es)):
            if confidence in old and before.sigma:
                old[confidence], new[confidence] = figure, figure * after.sigma / before.sigma
