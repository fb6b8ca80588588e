"""A stock model's part in a rebalance: each stock's next day, or a factor model's covariance."""

from concurrent.futures import ThreadPoolExecutor
from datetime import date
from functools import cached_property

import numpy as np

from riskmath.arrays import Floats
from riskmath.checks import MIN_RETURNS
from riskmath.factors.market import Market
from riskmath.models.factor_covariance import stock_moments
from riskmath.models.interface import History, Request
from riskmath.models.safeguards import Safeguarded, statuses
from riskmath.portfolios.estimates import completed_covariance
from riskreports.formats import listed
from schemas.settings import Settings
from schemas.settings.portfolios import Portfolio
from tasks.factors.stored_fits import build_market
from tasks.forecasts.histories import load_histories
from tasks.models import factors_of, lacking_factors, named_model
from tasks.workers import worker_count
from warehouse.connection import Warehouse

FACTOR_MODELS = {"capm": "capm_armax", "apt": "apt_lagged"}


class StockForecasts:
    """Serves one portfolio's rebalances from `first_day` on, in order of date."""

    def __init__(
        self,
        warehouse: Warehouse,
        days: list[date],
        settings: Settings,
        portfolio: Portfolio,
        first_day: int,
    ) -> None:
        self._warehouse, self._days = warehouse, days
        self._settings = settings
        self._portfolio = portfolio
        self._first_day = first_day
        self._model = named_model(settings, portfolio.model)
        self._histories: dict[str, History] = {}
        self._forecasts: dict[str, dict[int, tuple[float, float, str]]] = {}

    @cached_property
    def _market(self) -> Market:
        first, last = self._days[self._first_day], self._days[-1]
        return build_market(self._warehouse, self._settings, first, last)[0]

    def next_day(self, tickers: list[str], day: int, notes: list[str]) -> tuple[Floats, Floats]:
        """Each stock's mean and sigma. Adds to `notes` where another model stood in."""
        name, rules = self._portfolio.model, self._settings.exchange
        if missing := [ticker for ticker in tickers if ticker not in self._histories]:
            self._histories |= load_histories(self._warehouse, missing, self._days[-1], rules)
        market = self._market if factors_of(self._model) else None
        with ThreadPoolExecutor(worker_count(self._settings)) as pool:
            rows = list(pool.map(lambda ticker: self._forecast(ticker, day, market), tickers))
        mean, sigma, status = map(np.array, zip(*rows, strict=True))
        causes = {
            "fallback": f"a simpler model stands in for {name}",
            "short_history": f"a cautious volatility, with fewer than {MIN_RETURNS} returns",
        }
        notes += [
            f"{cause}: {listed(np.array(tickers)[status == kind])}"
            for kind, cause in causes.items()
            if kind in status
        ]
        if market is not None and (obstacle := lacking_factors(self._model, market)):
            notes.append(f"{name} cannot run: {obstacle}")
        return mean, sigma

    def _forecast(self, ticker: str, day: int, market: Market | None) -> tuple[float, float, str]:
        """The mean, sigma and status at the stock's last close, as in `var_history`."""
        history, known = self._histories[ticker], self._forecasts.setdefault(ticker, {})
        start = (
            int(np.searchsorted(history.dates, np.datetime64(self._days[day]), side="right")) - 1
        )
        if start not in known:
            stop = self._days_worth_fitting(history, start, max(known, default=-1))
            forecasts = self._settings.forecasts
            request = Request(history, start, stop, (0.95,), forecasts.window, market)
            walked = Safeguarded(self._model, forecasts.returns == "simple").walk(request)
            rows = zip(walked.mean, walked.sigma, statuses(request, walked), strict=True)
            self._forecasts[ticker] = known = dict(enumerate(rows, start))
        return known[start]

    def _days_worth_fitting(self, history: History, start: int, last_fitted: int) -> int:
        """Where to stop. Each walk begins at the month's start, and a calibrated one at the first
        day of all, so later days that will be wanted come cheapest now."""
        if self._portfolio.model == "calibrated":
            return len(history.dates)
        months = history.dates.astype("datetime64[M]")
        if last_fitted >= 0 and months[last_fitted] == months[start]:
            return int(np.searchsorted(months, months[start], side="right"))
        return start + 1

    def factor_covariance(
        self, tickers: list[str], day: int, sigma: Floats, notes: list[str]
    ) -> Floats | None:
        """None where the factor model fits no stock. Adds to `notes` what was done instead."""
        name = FACTOR_MODELS[self._portfolio.covariance]
        model = named_model(self._settings, name)
        if obstacle := lacking_factors(model, self._market):
            notes.append(f"the shrunk covariance stands in for {name}: {obstacle}")
            return None
        histories = [self._histories[ticker] for ticker in tickers]
        window = self._settings.forecasts.window
        fitted = stock_moments(
            model, histories, self._market, np.datetime64(self._days[day]), window
        )
        notes += fitted.notes
        if not fitted.modelled.any():
            notes.append(f"the shrunk covariance stands in for {name}")
            return None
        if not fitted.modelled.all():
            unfitted = listed(np.array(tickers)[~fitted.modelled])
            notes.append(f"{name} has no fit, so the average correlation stands in: {unfitted}")
        return completed_covariance(fitted.covariance, sigma)
