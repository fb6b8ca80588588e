"""The tests that the papers run before and after a fit."""

import warnings

import numpy as np
from statsmodels.tsa.arima.model import ARIMA

from idxrisk.analysis.estimation import Estimation
from idxrisk.analysis.results import Equation, Estimate, Memory
from riskmath import diagnostics
from riskmath.arrays import Floats
from riskmath.diagnostics import SIGNIFICANCE, Finding
from riskmath.distributions import Distribution, distribution_of
from riskmath.factors.long_memory import long_memory
from riskmath.fitting import fit

FEWEST_RESIDUALS = 50
_NAMES = {
    "normal": "normal",
    "t": "Student t",
    "skewt": "skewed t",
    "ged": "GED",
    "jsu": "Johnson SU",
}


def stationarity(values: Floats, returns: Floats) -> list[Finding]:
    return [
        diagnostics.dickey_fuller(values, "level", augmented=True),
        diagnostics.dickey_fuller(returns, "returns", augmented=False),
        diagnostics.dickey_fuller(returns, "returns", augmented=True),
    ]


def memories(returns: Floats) -> list[Memory]:
    found = []
    for series, values in (("returns", returns), ("absolute returns", np.abs(returns))):
        for method in ("gph", "rs"):
            try:
                memory = long_memory(values, method)
            except ValueError as error:
                found.append(Memory(series, method, np.nan, np.nan, np.nan, f"The {error}."))
                continue
            if memory.p_value >= SIGNIFICANCE:
                reading = "No long memory is found."
            elif memory.d < 0:
                reading = "Antipersistent: moves tend to be undone."
            elif series == "returns":
                reading = "Long memory in the mean; --fractional fits it."
            else:
                reading = "Long memory in volatility; --volatility figarch fits it."
            found.append(
                Memory(series, method, memory.d, memory.std_error, memory.p_value, reading)
            )
    return found


def mean_alone(
    returns: Floats, arma: tuple[int, int], criterion: str
) -> tuple[Equation, list[Finding]]:
    """The ARMA part with a constant variance, whose residuals show whether GARCH is needed.

    The criterion decides between a fitted mean and a mean of zero.
    """
    (ar, ma), unit = arma, returns.std()
    with warnings.catch_warnings(action="ignore"):  # about its own starting values
        fits = [ARIMA(returns / unit, order=(ar, 0, ma), trend=trend).fit() for trend in "nc"]
    best = min(fits, key=lambda one: getattr(one, criterion))
    estimates = []
    for name, value, error in zip(best.param_names[:-1], best.params, best.bse, strict=False):
        label, scale = ("mu", unit) if name == "const" else (name.replace(".L", "[") + "]", 1)
        estimates.append(Estimate(label, float(value * scale), float(error * scale)))
    specification = f"ARMA({ar},{ma})" + (", zero mean" if best is fits[0] else "")
    loglikelihood = float(best.llf - len(returns) * np.log(unit))
    findings = [
        diagnostics.ljung_box(best.resid, "ARMA residuals", ar + ma),
        diagnostics.arch_lm(best.resid, "ARMA residuals"),
    ]
    return Equation(specification, loglikelihood, estimates), findings


def asymmetry_under_garch(returns: Floats, arma: tuple[int, int]) -> Finding:
    """Whether a symmetric model would have done, as Hidayana et al. ask before fitting GJR."""
    symmetric = fit(returns, arma, "garch", "normal")
    return diagnostics.sign_bias(symmetric.residuals, symmetric.sigmas, "symmetric GARCH residuals")


def residual_tests(found: Estimation) -> list[Finding]:
    if len(found.residuals) < FEWEST_RESIDUALS:
        return []
    series, standardized = "standardised residuals", found.residuals / found.sigmas
    probabilities = _errors(found).cdf(standardized)
    return [
        diagnostics.ljung_box(standardized, series, sum(found.arma)),
        diagnostics.arch_lm(standardized, series),
        diagnostics.sign_bias(found.residuals, found.sigmas, series),
        diagnostics.jarque_bera(standardized, series),
        diagnostics.kolmogorov_smirnov(probabilities, series, _NAMES[found.distribution]),
    ]


def quantile_pairs(found: Estimation) -> tuple[Floats, Floats]:
    """The sorted standardised residuals, and where the model's distribution would put them."""
    ordered = np.sort(found.residuals / found.sigmas)
    if len(ordered) == 0:
        return ordered, ordered
    probabilities = (np.arange(len(ordered)) + 0.5) / len(ordered)
    return ordered, _errors(found).quantile(probabilities)


def _errors(found: Estimation) -> Distribution:
    """Forecasts that are not a fit's own, such as `calibrated`'s, are compared with the normal."""
    estimates = [] if found.distribution == "normal" else found.equation.estimates
    return distribution_of({one.name: one.value for one in estimates})
