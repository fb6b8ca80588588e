"""The statistical tests of the Box-Jenkins procedure, each with a reading in plain words."""

from dataclasses import dataclass

import numpy as np
from scipy import stats
from statsmodels.regression.linear_model import OLS
from statsmodels.stats.diagnostic import acorr_ljungbox, het_arch
from statsmodels.stats.stattools import jarque_bera as _jarque_bera
from statsmodels.tsa.stattools import acf, adfuller, pacf

from riskmath.arrays import Floats

SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class Finding:
    """A test's outcome, and what it means at the 5% level."""

    test: str
    series: str
    statistic: float
    p_value: float
    reading: str


@dataclass(frozen=True)
class Description:
    observations: int
    mean: float
    median: float
    maximum: float
    minimum: float
    std: float
    skewness: float
    excess_kurtosis: float
    zero_share: float


@dataclass(frozen=True)
class Correlogram:
    """From lag 1 on. White noise stays within `band` of zero at 95% of the lags."""

    acf: list[float]
    pacf: list[float]
    band: float


def describe(returns: Floats) -> Description:
    return Description(
        observations=len(returns),
        mean=float(returns.mean()),
        median=float(np.median(returns)),
        maximum=float(returns.max()),
        minimum=float(returns.min()),
        std=float(returns.std(ddof=1)),
        skewness=float(stats.skew(returns)),
        excess_kurtosis=float(stats.kurtosis(returns)),
        zero_share=float(np.mean(returns == 0)),
    )


def correlogram(values: Floats, lags: int = 20) -> Correlogram:
    return Correlogram(
        acf=acf(values, nlags=lags)[1:].tolist(),
        pacf=pacf(values, nlags=lags, method="ldb")[1:].tolist(),
        band=float(stats.norm.isf(SIGNIFICANCE / 2) / np.sqrt(len(values))),
    )


def dickey_fuller(values: Floats, series: str, *, augmented: bool) -> Finding:
    """With a constant and lags chosen by AIC; or with neither, as Widiarti et al. run it."""
    if augmented:
        outcome = adfuller(values, result_object=True)
    else:
        outcome = adfuller(values, 0, regression="n", autolag=None, result_object=True)
    return _finding(
        f"ADF, {outcome.lags} lags by AIC" if augmented else "ADF, no lags",
        series,
        outcome.statistic,
        outcome.pvalue,
        rejected="Stationary: the series returns to its mean.",
        kept="A unit root cannot be ruled out: the series may wander without a mean.",
    )


def ljung_box(values: Floats, series: str, fitted_terms: int = 0, lags: int = 10) -> Finding:
    """`fitted_terms` ARMA coefficients each cost a degree of freedom."""
    lags = max(lags, 2 * fitted_terms)
    statistic, p_value = acorr_ljungbox(values, [lags], model_df=fitted_terms).iloc[0]
    return _finding(
        f"Ljung-Box, {lags} lags",
        series,
        statistic,
        p_value,
        rejected="Autocorrelated: past values still say something about the next.",
        kept="No autocorrelation is found.",
    )


def arch_lm(residuals: Floats, series: str, lags: int = 8) -> Finding:
    """Engle's test: n R^2 from the regression of squared residuals on their own lags."""
    statistic, p_value, *_ = het_arch(residuals / residuals.std(), lags, result_object=True)
    return _finding(
        f"ARCH-LM, {lags} lags",
        series,
        statistic,
        p_value,
        rejected="Volatility clusters: large moves follow large moves.",
        kept="No clustering of volatility is found.",
    )


def sign_bias(residuals: Floats, sigmas: Floats, series: str) -> Finding:
    """Engle and Ng's joint test: n R^2 of z_t^2 on [e < 0], e [e < 0] and e [e >= 0] at t - 1."""
    shocks = residuals[:-1] / residuals.std()
    fell = shocks < 0
    design = np.column_stack([np.ones(len(shocks)), fell, shocks * fell, shocks * ~fell])
    statistic = len(shocks) * OLS((residuals / sigmas)[1:] ** 2, design).fit().rsquared
    return _finding(
        "Sign bias, joint",
        series,
        statistic,
        stats.chi2.sf(statistic, 3),
        rejected="The sign or size of a shock moves volatility in a way that this model misses.",
        kept="No asymmetry between falls and rises is left unexplained.",
    )


def jarque_bera(values: Floats, series: str) -> Finding:
    statistic, p_value, *_ = _jarque_bera(values)
    return _finding(
        "Jarque-Bera",
        series,
        statistic,
        p_value,
        rejected="Not normal: the tails are fat or skewed, so a normal VaR misleads.",
        kept="Skewness and kurtosis are those of a normal distribution.",
    )


def kolmogorov_smirnov(probabilities: Floats, series: str, distribution: str) -> Finding:
    """`probabilities` are the fitted distribution function at each standardised residual."""
    statistic, p_value = stats.kstest(probabilities, "uniform")
    return _finding(
        "Kolmogorov-Smirnov",
        series,
        statistic,
        p_value,
        rejected=f"The residuals do not follow the {distribution} distribution.",
        kept=f"The {distribution} distribution is not rejected.",
    )


def _finding(
    test: str, series: str, statistic: float, p_value: float, *, rejected: str, kept: str
) -> Finding:
    if np.isnan(p_value):
        reading = "The series varies too little for this test."
    else:
        reading = rejected if p_value < SIGNIFICANCE else kept
    return Finding(test, series, float(statistic), float(p_value), reading)
