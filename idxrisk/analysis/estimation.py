"""Fits the chosen model to the whole sample, by whichever route that kind of model needs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from statsmodels.regression.linear_model import OLS

from idxrisk.analysis.results import CONFIDENCES, Candidate, Equation, Estimate
from riskmath.arrays import Floats, Integers
from riskmath.checks import MIN_RETURNS
from riskmath.factors.market import MARKET_INDEX, Market
from riskmath.fitting import fit, rank_orders
from riskmath.kernel.fit import Fit
from riskmath.models.apt import AptModel
from riskmath.models.arma import forecasts_from
from riskmath.models.capm import CapmModel
from riskmath.models.interface import Forecasts, History, Limits, Model, Request
from riskmath.models.premiums import MIN_JOINED, join_premiums, lagged
from riskmath.models.safeguards import Safeguarded
from riskmath.models.single_fit import as_walk
from schemas.errors import InputError
from schemas.settings.models import ModelDefinition, ModelSettings

WALKED_DAYS = 250
"""How many past forecasts are scored for a model that has no fitted path of its own."""


@dataclass(frozen=True)
class Estimation:
    """Row i of `forecasts` is made at the close of the sample's day `days[i]`; the last is now."""

    equation: Equation
    residuals: Floats
    sigmas: Floats
    days: Integers
    forecasts: Forecasts
    scoring: str
    distribution: str = "normal"
    arma: tuple[int, int] = (0, 0)
    candidates: list[Candidate] = field(default_factory=list)


def estimate_arma(
    history: History, definition: ModelDefinition, models: ModelSettings
) -> Estimation:
    returns = history.returns
    terms = definition.model_dump(exclude={"mean", "arma", "kurtosis"})
    fits = rank_orders(returns, models.max_arma, models.criterion, **terms)
    if definition.arma and all(one.arma != definition.arma for one in fits):
        fits.append(fit(returns, definition.arma, **terms))
    fits = _ranked(fits, models.criterion)
    chosen = next(one for one in fits if definition.arma in (None, one.arma))
    ahead = chosen.forecast()
    mean = np.append((returns - chosen.residuals)[1:], ahead.mean)
    sigma = np.append(chosen.sigmas[1:], ahead.sigma)
    return _in_sample(history, np.arange(len(returns)), mean, sigma, chosen, fits, definition)


def estimate_capm(
    history: History, model: CapmModel, definition: ModelDefinition, market: Market
) -> Estimation:
    premiums = join_premiums(history.dates, history.returns, market, (MARKET_INDEX,))
    regressors, tomorrow = model.regressors(premiums)
    days = np.flatnonzero(np.isfinite(regressors.sum(axis=1)))
    if len(days) < MIN_JOINED:
        raise InputError(
            f"{MARKET_INDEX} shares {len(days)} returns with the stock in this period, and a fit "
            f"needs {MIN_JOINED}; load more of {MARKET_INDEX}, or change --from and --to"
        )
    if days[-1] != len(regressors) - 1:
        cause = market[MARKET_INDEX].staleness(history.dates[-1]) or f"{MARKET_INDEX} has a gap"
        raise InputError(f"{cause}; load newer values, or stop at --to {history.dates[days[-1]]}")
    stock, regressors, tomorrow = premiums.stock[days], regressors[days], tomorrow[days]
    terms = definition.model_dump(exclude={"mean", "arma", "kurtosis", "in_mean"})
    fits = [
        fit(stock, (0, ma), regressors=regressors, in_mean=in_mean, **terms)
        for ma in range(model.spec.ma + 1)
        for in_mean in (False, True)
    ]
    fits = _ranked(fits, model.errors.criterion)
    chosen = next(
        one
        for one in fits
        if ("delta" in one.params) == definition.in_mean and model.errors.arma in (None, one.arma)
    )
    slopes = np.array(list(chosen.params.values())[1 : 1 + model.spec.regressors])
    ahead = chosen.forecast(np.zeros(len(slopes)))
    unexplained = np.append((stock - chosen.residuals - regressors @ slopes)[1:], ahead.mean)
    mean = premiums.risk_free[days] + unexplained + tomorrow @ slopes
    market_sigma = market[MARKET_INDEX].forecast(history.dates[days])[1]
    sigma = np.hypot(np.append(chosen.sigmas[1:], ahead.sigma), slopes[0] * market_sigma)
    found = _in_sample(history, days, mean, sigma, chosen, fits, definition)
    equation = replace(
        found.equation,
        specification=model.relabel(chosen.specification),
        estimates=[replace(one, name=model.rename(one.name)) for one in found.equation.estimates],
        statistics={"residual_sigma": ahead.sigma, "market_sigma": float(market_sigma[-1])},
    )
    candidates = [
        replace(one, specification=model.relabel(one.specification)) for one in found.candidates
    ]
    return replace(found, equation=equation, candidates=candidates)


def estimate_apt(history: History, model: AptModel, market: Market) -> Estimation:
    """The walk chooses the lags; statsmodels adds the sandwich errors and the residuals."""
    found = estimate_by_walk(history, model, market)
    values = {one.name: one.value for one in found.equation.estimates}
    names = tuple(name for name in model.factors if f"{name}[0]" in values)
    premiums = join_premiums(history.dates, history.returns, market, names)
    lags = lagged(premiums.factors, model.max_lags).reshape(len(history.dates), -1)
    terms = [f"{name}[{lag}]" for name in names for lag in range(model.max_lags + 1)]
    rows, kept = np.isfinite(lags.sum(axis=1)), [term in values for term in terms]
    design = np.column_stack([np.ones(rows.sum()), lags[rows][:, kept]])
    ols = OLS(premiums.stock[rows], design).fit()
    labels = ["intercept", *(term for term in terms if term in values)]
    columns = ols.params.tolist(), ols.bse.tolist(), ols.HC0_se.tolist()
    equation = replace(
        found.equation,
        estimates=[Estimate(*row) for row in zip(labels, *columns, strict=True)],
        statistics={k: values[k] for k in ("r_squared", "durbin_watson", "residual_variance")},
    )
    sigmas = np.full(len(design), np.sqrt(ols.scale))
    return replace(found, equation=equation, residuals=ols.resid, sigmas=sigmas)


def estimate_by_walk(
    history: History, model: Model, market: Market, limits: Limits | None = None
) -> Estimation:
    """Each forecast uses all of the sample before it. The residuals are the forecasts' errors."""
    count = len(history.dates)
    days = np.arange(max(count - 1 - WALKED_DAYS, MIN_RETURNS - 1), count)
    if len(days) == 0:
        raise InputError(f"this model needs {MIN_RETURNS} returns and has {count}; use arma_garch")
    request = Request(history, int(days[0]), count, CONFIDENCES, count, market, limits=limits)
    forecasts = Safeguarded(model).walk(request)
    reason = forecasts.reason[-1]
    if forecasts.parameter_names and np.isnan(forecasts.parameters[-1]).all():
        cause = reason.rpartition(";")[0]
        raise InputError(f"{cause}; load the missing data, or change --from and --to")
    estimates = [
        Estimate(name, value)
        for name, value in zip(
            forecasts.parameter_names, forecasts.parameters[-1].tolist(), strict=True
        )
        if not np.isnan(value)
    ]
    return Estimation(
        Equation(forecasts.specification[-1], float(forecasts.loglikelihood[-1]), estimates),
        residuals=history.returns[days[1:]] - forecasts.mean[:-1],
        sigmas=forecasts.sigma[:-1],
        days=days,
        forecasts=forecasts,
        scoring="walk_forward",
    )


def _ranked(fits: Sequence[Fit], criterion: str) -> list[Fit]:
    return sorted(fits, key=lambda f: (not f.converged, f.roots_cancel, getattr(f, criterion)))


def _in_sample(
    history: History,
    days: Integers,
    mean: Floats,
    sigma: Floats,
    chosen: Fit,
    fits: Sequence[Fit],
    definition: ModelDefinition,
) -> Estimation:
    if not chosen.converged:
        raise InputError(
            f"{chosen.specification} did not converge on this sample; "
            "try lower orders, a simpler --volatility, --distribution normal, or a longer period"
        )
    request = Request(history, 0, len(days), CONFIDENCES)
    walk = as_walk(chosen, mean, sigma, CONFIDENCES)
    estimates = [
        Estimate(name, value, chosen.std_errors[name], chosen.robust_std_errors[name])
        for name, value in chosen.params.items()
    ]
    candidates = [
        Candidate(
            one.specification,
            one.loglikelihood,
            one.aic,
            one.aicc,
            one.bic,
            one.converged,
            bool(one.roots_cancel),
            chosen=one is chosen,
        )
        for one in fits
    ]
    return Estimation(
        Equation(chosen.specification, chosen.loglikelihood, estimates),
        chosen.residuals,
        chosen.sigmas,
        days,
        forecasts_from(walk, request, definition.kurtosis == "implied"),
        "in_sample",
        definition.distribution,
        chosen.arma,
        candidates,
    )
