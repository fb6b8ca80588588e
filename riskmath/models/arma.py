"""ARMA-GARCH, ARMA-GJR, and any other combination of the kernel's terms, refitted every day."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from riskmath.arrays import Floats
from riskmath.kernel.bounds import has_collapsed
from riskmath.kernel.layout import GARCH, NORMAL, STUDENT
from riskmath.kernel.orders import criterion_code
from riskmath.kernel.spec import Spec, specify
from riskmath.kernel.walk import Walk, walk_forward
from riskmath.measures import implied_excess_kurtosis, modified_risk, tail_risk
from riskmath.models.interface import Forecasts, Request

KURTOSES = ("residuals", "implied")


@dataclass(frozen=True)
class ArmaModel:
    """Without `arma`, the orders are chosen each month by `criterion`, up to `max_arma`.

    MVaR uses the skewness and kurtosis of the standardised residuals. With `kurtosis="implied"`
    it uses no skewness and the kurtosis that the parameters imply, on days when that exists.
    """

    volatility: str = "garch"
    distribution: str = "normal"
    arma: tuple[int, int] | None = None
    max_arma: tuple[int, int] = (2, 2)
    criterion: str = "bic"
    volatility_order: tuple[int, int] = (1, 1)
    fractional: bool = False
    in_mean: bool = False
    kurtosis: str = "residuals"

    def __post_init__(self) -> None:
        criterion_code(self.criterion)
        longest_lag = max(self.spec.alpha, self.spec.beta)
        if self.kurtosis not in KURTOSES:
            raise ValueError(f"unknown kurtosis {self.kurtosis!r}; choose {', '.join(KURTOSES)}")
        has_formula = self.spec.family == GARCH and self.spec.distribution in (NORMAL, STUDENT)
        if self.kurtosis == "implied" and (longest_lag > 1 or not has_formula):
            raise ValueError(
                'the implied kurtosis needs GARCH(1,1) or GJR(1,1) and "normal" or "t" errors; '
                'use those, or kurtosis "residuals"'
            )

    @cached_property
    def spec(self) -> Spec:
        return specify(
            self.max_arma if self.arma is None else self.arma,
            self.volatility,
            self.distribution,
            self.volatility_order,
            fractional=self.fractional,
            in_mean=self.in_mean,
        )

    def walk(self, request: Request) -> Forecasts:
        walk = walk_forward(
            self.spec,
            request.history.dates,
            request.history.returns,
            request.start,
            request.stop,
            window=request.window,
            criterion=self.criterion if self.arma is None else None,
            confidences=request.confidences,
            checkpoint=request.checkpoint,
        )
        return forecasts_from(walk, request, implied_kurtosis=self.kurtosis == "implied")


def forecasts_from(walk: Walk, request: Request, implied_kurtosis: bool = False) -> Forecasts:
    """The risk figures of a walk. A fit that did not converge gives none."""
    fitted = dict(zip(walk.parameter_names, walk.parameters.T, strict=True))
    usable = walk.converged & ~has_collapsed(fitted)
    mean, sigma = walk.mean, np.where(usable, walk.sigma, np.nan)
    var, es = tail_risk(mean, sigma, request.confidences, **fitted)
    skewness, kurtosis, quantiles = walk.skewness, walk.excess_kurtosis, walk.residual_quantiles
    if implied_kurtosis:
        implied = _implied_kurtosis(fitted)
        exists = np.isfinite(implied)
        skewness, kurtosis = np.where(exists, 0.0, skewness), np.where(exists, implied, kurtosis)
        quantiles = np.where(exists[:, None], np.nan, quantiles)
    mvar, method = modified_risk(mean, sigma, skewness, kurtosis, request.confidences, quantiles)
    return replace(
        Forecasts.blank(request, walk.parameter_names),
        mean=mean,
        sigma=sigma,
        var=var,
        mvar=mvar,
        es=es,
        mvar_method=method,
        specification=walk.specification,
        loglikelihood=walk.loglikelihood,
        parameters=walk.parameters,
        checkpoint=walk.checkpoint,
    )


def _implied_kurtosis(fitted: dict[str, Floats]) -> Floats:
    return implied_excess_kurtosis(
        fitted["alpha[1]"],
        fitted.get("beta[1]", 0.0),
        fitted.get("gamma[1]", 0.0),
        fitted.get("nu", np.inf),
    )
