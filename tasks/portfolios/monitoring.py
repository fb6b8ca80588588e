"""Each day's risk, contributions and stress results, from the positions in the ledger."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from math import expm1, log1p

import numpy as np
import polars as pl

from riskmath.arrays import Floats, Integers
from riskmath.checks import MIN_RETURNS
from riskmath.factors.market import Factor
from riskmath.models.calibrated import Calibrated
from riskmath.portfolios.risk import Exposure, PortfolioRisk, portfolio_risk, risk_shares
from riskmath.portfolios.selection import corrected_for_selection
from riskmath.portfolios.stress import BETA_PERIOD, period_returns, shock_return, worst_period
from schemas.errors import InputError
from schemas.settings import Settings
from schemas.settings.limits import Limits
from schemas.settings.portfolios import Portfolio
from tasks.factors.stored_fits import load_factors
from tasks.portfolios.panel import Panel
from tasks.portfolios.positions import Valuations
from tasks.portfolios.roster import Member
from tasks.portfolios.scoring import store_backtests
from tasks.portfolios.store import Rows, store
from tasks.portfolios.universe import listed
from tasks.run import Run
from warehouse.connection import sql_file

RISK_MODEL = Calibrated()
REPLAYS = {"worst_day": 1, "worst_ten_days": 10}


@dataclass(frozen=True)
class Holdings:
    """A ledger as arrays: one row a day, up to the panel's last, and one column a ticker.

    On a `pro_forma` day nothing was held, and the weights are those that were ordered.
    """

    tickers: list[str]
    weights: Floats
    values: list[int]
    pro_forma: list[bool]

    def exposure(self, panel: Panel) -> Exposure:
        tick = panel.columns("tick_loss", self.tickers)
        return Exposure(panel.dates, *panel.stand_ins(self.tickers), tick, self.weights)


@dataclass(frozen=True)
class Outcome:
    """A stress scenario's result. A replayed period has its dates."""

    simple_return: float
    first_date: date | None = None
    last_date: date | None = None


def store_risk(
    run: Run, panel: Panel, valuations: Valuations, members: Mapping[str, Member]
) -> None:
    tables = {
        "risk": "internal.portfolio_risk",
        "risk_shares": "internal.risk_shares",
        "stress": "portfolio_stress",
    }
    for name, first in valuations.days.group_by("portfolio").agg(pl.min("row")).iter_rows():
        member, rows = members[name], Rows(name)
        monitor = Monitor(panel, run.settings, member.settings, load_holdings(panel, name))
        monitor.record(first, rows, is_optimised=member.is_managed)
        for kind, table in tables.items():
            fresh = rows.frame(kind)
            fresh = fresh.with_columns(portfolio=pl.lit(name)) if fresh.height else fresh
            store(run, valuations.spans.filter(portfolio=name), table, fresh)
        store_backtests(run.warehouse, name)


def load_holdings(panel: Panel, name: str) -> Holdings:
    rows = panel.warehouse.frame(sql_file(__file__, "daily_weights"), name=name)
    days = rows.unique("as_of", keep="first", maintain_order=True)
    held = rows.drop_nulls("ticker")
    tickers, columns = np.unique(held["ticker"].to_numpy(), return_inverse=True)
    weights = np.zeros((days.height, len(tickers)))
    weights[days["as_of"].search_sorted(held["as_of"]).to_numpy(), columns] = held["weight"]
    return Holdings(
        tickers.tolist(), weights, days["value_idr"].to_list(), days["pro_forma"].to_list()
    )


def confidences_of(settings: Settings, portfolio: Portfolio) -> tuple[float, ...]:
    return tuple(sorted({*settings.forecasts.confidences, portfolio.confidence}))


def shocked_factors(panel: Panel, settings: Settings, portfolio: Portfolio) -> dict[str, Floats]:
    """For each shocked factor that is loaded, its log return over the week up to each day."""
    for name in portfolio.shocks:
        definition = settings.factors.definitions.get(name)
        if definition is None or definition.kind != "price":
            raise InputError(f"shocks names {name}, which is no index or exchange rate; remove it")

    def weekly(factor: Factor) -> Floats:
        daily = pl.Series(factor.returns_between(panel.dates), nan_to_null=True)
        return daily.rolling_sum(BETA_PERIOD).round(12).to_numpy()

    factors = load_factors(panel.warehouse, settings, panel.days[-1])
    return {factor.name: weekly(factor) for factor in factors if factor.name in portfolio.shocks}


class Monitor:
    """Measures one portfolio. Days are rows of the panel."""

    def __init__(
        self, panel: Panel, settings: Settings, portfolio: Portfolio, holdings: Holdings
    ) -> None:
        self._panel = panel
        self._portfolio = portfolio
        self._holdings = holdings
        self._window = settings.forecasts.window
        self._exposure = exposure = holdings.exposure(panel)
        self._factors = shocked_factors(panel, settings, portfolio)
        lengths = {*REPLAYS.values(), BETA_PERIOD}
        self._periods = {days: period_returns(exposure.returns, days) for days in lengths}
        self.confidences = confidences_of(settings, portfolio)

    def risk_from(self, first: int) -> PortfolioRisk:
        start = first - self._exposure.first_held
        return portfolio_risk(self._exposure, start, RISK_MODEL, self.confidences, self._window)

    def record(self, first: int, rows: Rows, is_optimised: bool) -> None:
        risk = self.risk_from(first)
        if is_optimised:
            risk = self._corrected(risk, first, rows.portfolio)
        for at, day in enumerate(range(first, len(self._panel.days))):
            as_of, held = self._panel.days[day], day - self._exposure.first_held
            value = self._holdings.values[held]
            status, reason = self._status(day, risk.status[at], risk.reason[at])
            for column, confidence in enumerate(self.confidences):
                is_limited = confidence == self._portfolio.confidence
                rows.add(
                    "risk",
                    as_of,
                    confidence=confidence,
                    sigma=_plain(risk.sigma[at]),
                    var=_plain(risk.var[at, column]),
                    mvar=_plain(risk.mvar[at, column]),
                    es=_plain(risk.es[at, column]),
                    var_limit_idr=var_limit(self._portfolio.limits, value) if is_limited else None,
                    status=status,
                    reason=reason,
                )
            for ticker, (weight, share) in self.contributions(day).items():
                rows.add("risk_shares", as_of, ticker=ticker, weight=weight, share=share)
            for scenario, outcome in self.stress(day).items():
                rows.add(
                    "stress",
                    as_of,
                    scenario=scenario,
                    first_date=outcome.first_date,
                    last_date=outcome.last_date,
                    loss=_plain(-log1p(outcome.simple_return)),
                    loss_idr=round(-outcome.simple_return * value),
                )

    def contributions(self, day: int) -> dict[str, tuple[float, float]]:
        """Each stock's weight and share of the risk."""
        stocks, weights = self._held(day)
        if not len(stocks):
            return {}
        shares = risk_shares(self._exposure.returns[: day + 1, stocks], weights)
        return {
            self._holdings.tickers[stock]: (float(weight), float(share))
            for stock, weight, share in zip(stocks, weights, shares, strict=True)
        }

    def stress(self, day: int) -> dict[str, Outcome]:
        stocks, weights = self._held(day)
        if not len(stocks):
            return {}
        days, record, outcomes = self._panel.days, self._exposure.record(day), {}
        for scenario, length in REPLAYS.items():
            worst = worst_period(self._periods[length][:, stocks], weights, length, record)
            if worst is not None:
                outcomes[scenario] = Outcome(
                    worst.simple_return, days[worst.first], days[worst.last]
                )
        weekly = self._periods[BETA_PERIOD][record, stocks]
        for name, moves in self._factors.items():
            shock = self._portfolio.shocks[name]
            if (change := shock_return(weekly, weights, moves[record], shock)) is not None:
                outcomes[f"{name} {100 * shock:+g}%"] = Outcome(change)
        return outcomes

    def _corrected(self, risk: PortfolioRisk, first: int, name: str) -> PortfolioRisk:
        warehouse = self._panel.warehouse
        reported = warehouse.frame(
            "SELECT var, mvar FROM internal.portfolio_risk WHERE portfolio = $name "
            "AND as_of >= $since AND as_of < $until ORDER BY as_of, confidence",
            name=name,
            since=self._panel.days[self._exposure.first_held],
            until=self._panel.days[first],
        )
        var, mvar = (column.to_numpy().reshape(-1, len(self.confidences)) for column in reported)
        outcomes = warehouse.frame(
            "SELECT if(stocks_idr > 0, lead(log_return) OVER (ORDER BY as_of), NULL) "
            "FROM portfolio_ledger WHERE portfolio = $name ORDER BY as_of",
            name=name,
        ).to_series()
        return corrected_for_selection(risk, var, mvar, outcomes.to_numpy(), self.confidences)

    def _held(self, day: int) -> tuple[Integers, Floats]:
        weights = self._exposure.weights[day - self._exposure.first_held]
        return np.flatnonzero(weights), weights[weights != 0]

    def _status(self, day: int, status: str, reason: str | None) -> tuple[str, str | None]:
        stocks, _ = self._held(day)
        reasons = [reason]
        year = self._exposure.stood_in[self._exposure.record(day), stocks][-MIN_RETURNS:]
        stood_in = stocks[year.any(axis=0)]
        if lacking := [self._holdings.tickers[stock] for stock in stood_in]:
            reasons.append(
                f"twice the market's return stands in for missing ones: {listed(lacking)}"
            )
            status = "fallback" if status == "ok" else status
        if self._holdings.pro_forma[day - self._exposure.first_held]:
            status = "pro_forma"
            reasons.insert(0, "only cash is held, so this is the risk once the orders are filled")
        return status, "; ".join(filter(None, reasons)) or None


def var_limit(limits: Limits, value: int) -> int | None:
    """The tighter of the two limits on VaR, in rupiah."""
    in_rupiah = None if limits.var is None else round(-value * expm1(-limits.var))
    return min((limit for limit in (in_rupiah, limits.var_idr) if limit is not None), default=None)


def _plain(figure: float) -> float:
    """Without the last digits, in which one replay and daily runs could differ."""
    return round(float(figure), 10)
