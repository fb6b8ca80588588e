"""Each factor's own ARFIMA-GARCH or -GJR model, and the market that their forecasts make up."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from riskmath.arrays import Dates, Floats, Integers
from riskmath.factors.long_memory import LongMemory, long_memory
from riskmath.factors.market import Factor, Market
from riskmath.kernel.orders import criterion_code, information_criterion
from riskmath.kernel.spec import Spec, specify
from riskmath.kernel.walk import Walk, walk_forward

MIN_FOR_FORECAST = 6
MIN_FOR_MODEL = 100
MAX_ARMA = (1, 1)
LONG_MEMORY_LEVEL = 0.05
_RECENT_GAPS = 12


@dataclass(frozen=True)
class FactorFit:
    """The forecast, made once the value at `position` is known, of the return to the next value."""

    position: int
    mean: float
    sigma: float
    status: str
    specification: str
    parameters: dict[str, float]
    loglikelihood: float | None = None
    gph: LongMemory | None = None


@dataclass(frozen=True)
class FactorModel:
    """On a factor's first value of a month, GPH decides on d and the criterion on the rest."""

    window: int = 1000
    criterion: str = "bic"

    def fit(self, factor: Factor, positions: Integers) -> Iterator[FactorFit]:
        """A fit for each of these values that has `MIN_FOR_FORECAST` returns behind it."""
        returns, dates = np.diff(factor.level(factor.values)), factor.known_on[1:]
        days = positions[positions >= MIN_FOR_FORECAST] - 1
        for day in days[days < MIN_FOR_MODEL - 1].tolist():
            yield self._from_sample(returns, day, "short_history")
        days = days[days >= MIN_FOR_MODEL - 1]
        months = dates[days].astype("datetime64[M]")
        for month in np.unique(months):
            first = max(int(np.searchsorted(dates, month.astype(dates.dtype))), MIN_FOR_MODEL - 1)
            yield from self._fit_month(dates, returns, first, days[months == month].tolist())

    def _fit_month(
        self, dates: Dates, returns: Floats, first: int, days: list[int]
    ) -> Iterator[FactorFit]:
        def walk(spec: Spec, stop: int) -> Walk:
            return walk_forward(
                spec, dates, returns, first, stop, window=self.window, criterion=self.criterion
            )

        def score(spec: Spec) -> float:
            opening = walk(spec, first + 1)
            size = int(np.isfinite(opening.parameters).sum())
            value = information_criterion(
                criterion_code(self.criterion), opening.loglikelihood[0], size, len(sample)
            )
            return float(np.nan_to_num(value, nan=np.inf))

        sample = self._window(returns, first)
        gph = _gph(sample)
        fractional = gph is not None and gph.p_value < LONG_MEMORY_LEVEL
        specs = [specify(MAX_ARMA, kind, fractional=fractional) for kind in ("garch", "gjr")]
        fits = walk(min(specs, key=score), max(days) + 1)
        for day in days:
            row = day - first
            if not (np.isfinite(fits.mean[row]) and fits.sigma[row] > 0):
                yield self._from_sample(returns, day, "fallback")
                continue
            estimates = zip(fits.parameter_names, fits.parameters[row].tolist(), strict=True)
            yield FactorFit(
                position=day + 1,
                mean=float(fits.mean[row]),
                sigma=float(fits.sigma[row]),
                status="ok",
                specification=fits.specification[row],
                parameters={name: value for name, value in estimates if not np.isnan(value)},
                loglikelihood=float(fits.loglikelihood[row]),
                gph=gph,
            )

    def _from_sample(self, returns: Floats, day: int, status: str) -> FactorFit:
        sample = self._window(returns, day)
        mean, sigma = float(sample.mean()), float(sample.std(ddof=1))
        parameters = {"mu": mean, "omega": sigma**2}
        return FactorFit(day + 1, mean, sigma, status, "constant mean and variance", parameters)

    def _window(self, returns: Floats, day: int) -> Floats:
        return returns[max(day + 1 - self.window, 0) : day + 1]


def with_forecasts(factor: Factor, positions: Integers, mean: Floats, sigma: Floats) -> Factor:
    """Turn forecasts of the return to the next value into forecasts for the next trading day.

    A monthly factor moves on about one day in 22 and is still on the others, so its day's
    return is a mixture: with chance q the forecast return, else zero.
    """
    gaps = np.busday_count(factor.known_on[:-1], factor.known_on[1:])
    recent = np.maximum(positions[:, None] - 1 - np.arange(_RECENT_GAPS), 0)
    chance = 1 / np.maximum(np.median(gaps[recent], axis=1), 1)
    daily_mean, daily_sigma = np.full((2, len(factor.values)), np.nan)
    daily_mean[positions] = chance * mean
    daily_sigma[positions] = np.sqrt(chance * sigma**2 + chance * (1 - chance) * mean**2)
    return replace(factor, mean=daily_mean, sigma=daily_sigma)


def assemble_market(
    factors: Sequence[Factor], window: int, risk_free_rate: float, settings: str = ""
) -> Market:
    """Add the factors' correlations, over `window` weekdays, for every day with a forecast."""
    market = Market(tuple(factors), risk_free_rate=risk_free_rate, settings=settings)
    forecast_days = [factor.known_on[np.isfinite(factor.sigma)][:1] for factor in factors]
    if not any(map(len, forecast_days)):
        return market
    oldest = min(factor.known_on[0] for factor in factors)
    calendar = np.arange(oldest, max(factor.stale_on[-1] for factor in factors))
    weekdays = calendar[np.is_busday(calendar)]
    moves = np.nan_to_num(np.column_stack([f.returns_between(weekdays) for f in factors]))
    # Products about zero, with gaps as zeros, keep each matrix positive semidefinite.
    running = np.cumsum(moves[:, :, None] * moves[:, None, :], axis=0)
    first = int(np.searchsorted(weekdays, np.concatenate(forecast_days).min(), side="right")) - 1
    rows = np.arange(max(first, 0), len(weekdays))
    products = running[rows] - running[np.maximum(rows - window, 0)]
    scale = np.sqrt(np.einsum("dii->di", products))
    scale[scale == 0] = np.inf
    correlations = products / scale[:, :, None] / scale[:, None, :]
    np.einsum("dii->di", correlations)[:] = 1
    return replace(market, correlation_dates=weekdays[rows], correlations=correlations)


def _gph(sample: Floats) -> LongMemory | None:
    try:
        return long_memory(sample)
    except ValueError:  # a pegged rate has no memory to measure
        return None
