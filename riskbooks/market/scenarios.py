"""A day's scenarios and replayed history, for any stocks. Days are rows of the panel."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from riskbooks.market.bond_market import BondMarket
from riskbooks.market.factor_model import FactorModel
from riskbooks.market.panel import Panel
from riskbooks.market.source import CarrierRecord
from riskbooks.market.traps import Traps
from riskmath.arrays import Flags, Floats
from riskmath.checks import MIN_RETURNS
from riskmath.models.calibrated.volatility import SETTLING_DAYS
from riskmath.models.interface import ROUNDING_MARGIN
from riskmath.scenarios.joint import Scenarios, probabilities
from riskmath.scenarios.shocks import Systematic, borrowed_shocks
from riskmath.scenarios.standalone import Halts, StockForecasts
from riskmath.scenarios.stress import borrowed_returns
from schemas.calendar import Calendar
from schemas.exchange import price_limits
from schemas.settings import Settings

WIDEST_LIMIT = 0.35
"""For an index, or a stock without a price."""
DAYS_WORTH_SAYING = 20
"""In a stress test, fewer borrowed days than this are not mentioned."""


@dataclass(frozen=True)
class StandIns:
    """What stands in for each stock's own history. A stock `is_new` with under 250 returns.

    `borrowed` is the share of the scenarios' probability in which it takes the factors' returns.
    """

    is_new: Flags
    borrowed: Floats


class ScenarioEngine:
    """The engine reads each stock once. Nothing that it gives for a day depends on a later one."""

    def __init__(
        self,
        panel: Panel,
        factor_model: FactorModel,
        bonds: BondMarket,
        traps: Traps,
        settings: Settings,
    ) -> None:
        self.panel, self.settings, self._factor_model = panel, settings, factor_model
        self._bonds, self._traps = bonds, traps
        self._calendar = Calendar.of(settings.exchange)
        self._records: dict[str, CarrierRecord] = {}

    def load(self, tickers: Sequence[str], first: int) -> list[CarrierRecord]:
        """Read these from the day `first` on. To ask for many at once saves queries."""
        known = self._records
        known |= {
            t: self._bonds.carrier(t) for t in tickers if t in self._bonds.terms and t not in known
        }
        if missing := sorted({t for t in tickers if t not in known or known[t].first > first}):
            known |= self.panel.source.records(missing, first)
        return [known[ticker] for ticker in tickers]

    def on(self, day: int, tickers: Sequence[str]) -> Scenarios:
        """Return that evening's scenarios for these stocks and indices."""
        tickers = list(tickers)
        records, window = self.load(tickers, day), self._window(day)
        days = np.arange(min(window.start, window.stop - MIN_RETURNS), window.stop)
        shocks = np.full((len(tickers), len(days)), np.nan)
        shocks[:, days >= 0] = [record.shocks[window] for record in records]
        for own, record in zip(shocks, records, strict=True):
            if record.earlier_shocks is not None:
                own[days < 0] = record.earlier_shocks[days[days < 0]]
        if len(gaps := np.flatnonzero(np.isnan(shocks).any(axis=1))):
            lacking = [tickers[stock] for stock in gaps]
            borrowed = borrowed_shocks(lacking, days, self._systematic(day, lacking))
            shocks[gaps] = np.where(np.isnan(shocks[gaps]), borrowed, shocks[gaps])
        figures = np.stack([record.figures[day - record.first] for record in records], axis=1)
        sigma, var, mvar, es, ten_day_var, ten_day_es = figures
        forecasts = StockForecasts(
            self.settings.forecasts.confidences,
            sigma[:, 0],
            np.array([var, mvar, es]),
            np.array([ten_day_var, ten_day_var, ten_day_es]),
            self._halts(day, tickers, np.maximum(es, mvar)),
        )
        fall, rise = self._limits(day, tickers)
        # A forecast passes the limit only where prices have shown the table of limits to be wrong.
        largest = forecasts.log_losses(forecasts.confidences[-1:], 1).max(axis=(0, 2))
        fall = np.maximum(fall, -np.expm1(-largest))
        return Scenarios(tickers, shocks, forecasts, fall, rise)

    def history(self, day: int, tickers: Sequence[str]) -> tuple[Floats, Flags]:
        """Return the log returns up to `day`, as stocks by days, and where they are borrowed."""
        returns = np.array([record.log_returns[: day + 1] for record in self.load(tickers, day)])
        is_bond = np.array([ticker in self._bonds.terms for ticker in tickers])
        for place in np.flatnonzero(is_bond).tolist():
            returns[place] = self._bonds.replayed(tickers[place], day)
        is_borrowed = np.isnan(returns)
        returns[is_bond] = np.nan_to_num(returns[is_bond])  # An unknown yield is taken to stay.
        if len(gaps := np.flatnonzero(is_borrowed.any(axis=1) & ~is_bond)):
            lacking = [tickers[stock] for stock in gaps.tolist()]
            systematic = self._systematic(day, lacking)
            borrowed = borrowed_returns(systematic, self.panel.market_return[: day + 1])
            returns[gaps] = np.where(is_borrowed[gaps], borrowed, returns[gaps])
        return returns, is_borrowed

    def returns_on(self, day: int, tickers: Sequence[str]) -> Floats:
        """Return the simple return that each of them earned that day."""
        returns = [record.log_returns[day] for record in self.load(tickers, day)]
        return np.asarray(np.expm1(np.nan_to_num(returns)))

    def stand_ins(self, day: int, tickers: Sequence[str]) -> StandIns:
        records, window = self.load(tickers, day), self._window(day)
        # On the panel's first days every stock's volatility is still settling.
        days = slice(max(window.start, SETTLING_DAYS + 1), window.stop)
        lacking = np.isnan([record.shocks[days] for record in records])
        seen = np.array([record.seen[day] for record in records])
        weights = probabilities(max(lacking.shape[1], 1))[: lacking.shape[1]]
        borrowed = np.where(seen == 0, 1.0, np.einsum("sd,d->s", lacking, weights))
        return StandIns(seen < MIN_RETURNS, borrowed)

    def _halts(self, day: int, tickers: list[str], largest: Floats) -> Halts | None:
        """Return what widens the trapped stocks' figures, of which `largest` are the largest."""
        columns = self.panel.columns_of(tickers)
        state = self._traps.at(day, columns)
        if not len(stocks := np.flatnonzero(state.is_trapped)):
            return None
        limit = np.where(
            np.isfinite(state.largest_loss),
            state.largest_loss * ROUNDING_MARGIN,
            -np.log1p(-WIDEST_LIMIT),
        )
        changed = state.halt_cap[:, None]
        cap = np.where(np.isnan(changed), np.maximum(limit[:, None], largest), changed)
        cap = np.where(state.is_suspended[:, None], cap, np.inf)
        close = self.panel.cells("price", day, columns)
        return Halts(stocks, state.idle_days[stocks, None], cap[stocks], close[stocks, None])

    def _window(self, day: int) -> slice:
        return slice(max(day + 1 - self.settings.forecasts.window, 0), day + 1)

    def _systematic(self, day: int, tickers: list[str]) -> Systematic:
        model = self._factor_model
        risk, columns = model.on(day), self.panel.columns_of(tickers)
        exposures, specific = risk.exposures[columns], risk.specific_variance[columns]
        for stock in np.flatnonzero(columns < 0):
            other = model.outsider(tickers[stock], day)
            exposures[stock] = other.weights @ risk.exposures + other.remainder_exposures
            specific[stock] = other.weights**2 @ risk.specific_variance + other.remainder_variance
        common = np.einsum("sf,fg,sg->s", exposures, risk.covariance, exposures)
        factor_returns = model.returns_between(self._window(day).start, day + 1)
        return Systematic(
            returns=np.einsum("sf,df->sd", exposures, factor_returns),
            market=factor_returns[:, 0],
            share=common / np.maximum(common + specific, 1e-300),
        )

    def _limits(self, day: int, tickers: list[str]) -> tuple[Floats, Floats]:
        """How far each price may fall and rise on the next day, whichever board it is then on."""
        today, price = self.panel.days[day], self.panel.columns("price", tickers, day)
        tomorrow = self._calendar.next_trading_day(today)
        limits = price_limits(price, tomorrow, self.settings.exchange, None, known_on=today)
        fall, rise = np.nan_to_num(np.abs(np.array(limits) / price - 1), nan=WIDEST_LIMIT)
        return fall, rise
