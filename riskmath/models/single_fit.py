"""Lets one fit stand for a walk, so that its risk figures come from the same code."""

import numpy as np

from riskmath.arrays import Floats
from riskmath.kernel.fit import Fit
from riskmath.kernel.walk import Walk
from riskmath.moments import sample_moments


def as_walk(fit: Fit, mean: Floats, sigma: Floats, confidences: tuple[float, ...]) -> Walk:
    """A row for each `mean` and `sigma`, all with this fit's parameters and residuals."""
    days, residuals = len(mean), fit.standardized_residuals
    _, _, skewness, excess_kurtosis = sample_moments(residuals)
    quantiles = np.quantile(residuals, 1 - np.array(confidences))
    return Walk(
        mean=mean,
        sigma=sigma,
        loglikelihood=np.full(days, fit.loglikelihood),
        converged=np.full(days, fit.converged),
        orders=np.tile(fit.arma, (days, 1)),
        specification=np.full(days, fit.specification, dtype=object),
        parameter_names=tuple(fit.params),
        parameters=np.tile(list(fit.params.values()), (days, 1)),
        skewness=np.full(days, skewness),
        excess_kurtosis=np.full(days, excess_kurtosis),
        residual_quantiles=np.tile(quantiles, (days, 1)),
        checkpoint=np.empty(0),
    )
