"""The arbitrage pricing theory with lags, after Sukono, Bon, Mamat and Supian.

    r_t - rf_t = c + sum over factors j and lags l <= L_j of b_jl x_j,t-l + u_t

Tomorrow's x_j is unknown and has the factor's own forecast; its lags are known, so they move the
mean and add no variance: sigma^2 = b_0' Cov(x) b_0 + var(u).
"""

from dataclasses import dataclass
from functools import cache
from typing import ClassVar

import numpy as np

from riskmath.arrays import Flags, Floats, Integers
from riskmath.factors import lagged_regression as ols
from riskmath.factors.market import Market
from riskmath.measures import modified_risk, tail_risk
from riskmath.models.interface import Forecasts, Request
from riskmath.models.premiums import (
    MIN_JOINED,
    MOTIONLESS,
    Premiums,
    join_premiums,
    lagged,
    motionless,
)


@dataclass(frozen=True)
class Regressions:
    """One row a day. `terms` counts each factor's lags from 0."""

    terms: Integers
    coefficients: Floats
    t_statistics: Floats
    statistics: Floats
    quantiles: Floats


@dataclass(frozen=True)
class AptModel:
    """Uses those of `factors` that it can on each day, and names the others.

    One that is not loaded, or is too short, is only named in the specification: the regression
    is the best that the data allow. One that has gone stale is a fault, and gives a `reason`.
    """

    factors: tuple[str, ...]
    max_lags: int = 3

    uses_market: ClassVar[bool] = True

    def walk(self, request: Request) -> Forecasts:
        market = request.market or Market()
        names = tuple(name for name in self.factors if name in market.names)
        out = Forecasts.blank(request, _parameter_names(names, self.max_lags))
        if not names or not request.days:
            out.reason[:] = f"none of {', '.join(self.factors)} is loaded"
            return out
        oldest = max(request.start - request.window - self.max_lags, 0)
        history, stop, days = request.history, request.stop, slice(request.start - oldest, None)
        dates, returns = history.dates[oldest:stop], history.returns[oldest:stop]
        premiums = join_premiums(dates, returns, market, names)
        lags = lagged(premiums.factors, self.max_lags)
        tomorrow = np.dstack([premiums.expected[days], lags[days, :, :-1]])
        is_long = _counts_in_window(lags, request) >= MIN_JOINED
        offered = is_long & np.isfinite(tomorrow).all(axis=2) & ~motionless(request)[:, None]
        fits = _regress(premiums, lags, offered, request)

        slopes = np.nan_to_num(fits.coefficients[:, 1:]).reshape(tomorrow.shape)
        covariance = np.nan_to_num(market.covariance(names, dates[days]))
        shared = np.einsum("di,dij,dj->d", slopes[:, :, 0], covariance, slopes[:, :, 0])
        drift = fits.coefficients[:, 0] + (slopes * np.nan_to_num(tomorrow)).sum(axis=(1, 2))
        out.mean[:] = premiums.risk_free[days] + drift
        out.sigma[:] = np.sqrt(shared + fits.statistics[:, ols.VARIANCE])
        out.mean[~fits.terms.any(axis=1)] = out.sigma[~fits.terms.any(axis=1)] = np.nan
        _fill_figures(out, fits, request.confidences)
        out.specification[:] = [
            _specification(self.factors, names, tuple(terms)) for terms in fits.terms.tolist()
        ]
        _explain(out, request, market, names, offered, is_long)
        return out


def _counts_in_window(lags: Floats, request: Request) -> Integers:
    """For each day and factor, how many of the window's rows have all of its lags."""
    complete = np.isfinite(lags.sum(axis=2))
    running = np.vstack([np.zeros_like(complete[:1], np.int64), complete.cumsum(axis=0)])
    stops = np.arange(len(lags) - request.days, len(lags)) + 1
    return np.asarray(running[stops] - running[np.maximum(stops - request.window, 0)])


def _regress(premiums: Premiums, lags: Floats, offered: Flags, request: Request) -> Regressions:
    days, rows = request.days, len(lags)
    design = np.column_stack([np.ones(rows), lags.reshape(rows, -1), premiums.stock])
    fits = Regressions(
        terms=np.zeros(offered.shape, np.int64),
        coefficients=np.full((days, design.shape[1] - 1), np.nan),
        t_statistics=np.full((days, design.shape[1] - 1), np.nan),
        statistics=np.full((days, ols.STATISTICS), np.nan),
        quantiles=np.full((days, len(request.confidences)), np.nan),
    )
    probabilities = 1 - np.array(request.confidences, dtype=float)
    ols.regress_each_day(
        design, offered, request.window, MIN_JOINED, probabilities, *vars(fits).values()
    )
    return fits


def _fill_figures(out: Forecasts, fits: Regressions, confidences: tuple[float, ...]) -> None:
    moments = fits.statistics[:, ols.SKEWNESS], fits.statistics[:, ols.KURTOSIS]
    out.var[:], out.es[:] = tail_risk(out.mean, out.sigma, confidences)
    out.mvar[:], out.mvar_method[:] = modified_risk(
        out.mean, out.sigma, *moments, confidences, fits.quantiles
    )
    out.loglikelihood[:] = fits.statistics[:, ols.LOGLIKELIHOOD]
    measures_of_fit = fits.statistics[:, [ols.R_SQUARED, ols.DURBIN_WATSON, ols.VARIANCE]]
    out.parameters[:] = np.hstack([fits.coefficients, fits.t_statistics, measures_of_fit])


def _explain(
    out: Forecasts,
    request: Request,
    market: Market,
    names: tuple[str, ...],
    offered: Flags,
    is_long: Flags,
) -> None:
    dates = request.history.dates[request.start : request.stop]
    for day in np.flatnonzero(~offered.all(axis=1) | np.isnan(out.sigma)):
        faults = [
            market[name].staleness(dates[day])
            or (f"{name} has too few recent values" if long else None)
            for name, used, long in zip(names, offered[day], is_long[day], strict=True)
            if not used
        ]
        reason = "; ".join(filter(None, faults))
        if np.isnan(out.sigma[day]):
            out.reason[day] = reason or f"no factor shares {MIN_JOINED} returns with the stock"
        elif reason:
            out.reason[day] = f"{reason}; the other factors were used"
    out.reason[motionless(request)] = MOTIONLESS


@cache
def _parameter_names(names: tuple[str, ...], max_lags: int) -> tuple[str, ...]:
    terms = ("intercept", *(f"{name}[{lag}]" for name in names for lag in range(max_lags + 1)))
    t_statistics = (f"t({term})" for term in terms)
    return (*terms, *t_statistics, "r_squared", "durbin_watson", "residual_variance")


@cache
def _specification(wanted: tuple[str, ...], names: tuple[str, ...], terms: tuple[int, ...]) -> str:
    """For example `APT on IHSG[0-1], USDIDR[0]; without INFLATION`."""
    used = {name: count for name, count in zip(names, terms, strict=True) if count}
    text = ", ".join(f"{name}[0{f'-{count - 1}' * (count > 1)}]" for name, count in used.items())
    absent = [name for name in wanted if name not in used]
    return f"APT on {text}" + (f"; without {', '.join(absent)}" if absent else "")
