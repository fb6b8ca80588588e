"""The likelihood in plain NumPy, a day at a time: the kernel's twin, to read and to test it by."""

import numpy as np
from scipy.special import binom, gammaln

from riskmath.arrays import Floats
from riskmath.kernel.layout import NORMAL, SKEWED, Spec


def loglikelihood(spec: Spec, parameters: Floats, returns: Floats, regressors: Floats) -> float:
    residuals, variances = residuals_and_variances(spec, parameters, returns, regressors)
    return float(log_densities(spec, parameters, residuals, variances).sum())


def residuals_and_variances(
    spec: Spec, parameters: Floats, returns: Floats, regressors: Floats
) -> tuple[Floats, Floats]:
    """e_t and h_t. The equations are at the top of this package."""
    mean_terms = (1, spec.regressors, spec.in_mean, spec.fractional, spec.ar, spec.ma)
    counts = (*mean_terms, 1, spec.alpha, spec.gamma, spec.beta)
    mu, b, delta, d, ar, ma, omega, alpha, gamma, beta, _ = np.split(parameters, np.cumsum(counts))
    n = len(returns)
    lags = np.arange(n if spec.fractional else 1)
    fractional_weights = (-1.0) ** lags * binom(d.sum(), lags)
    deviations = returns - mu - regressors @ b

    def run(presample: float) -> tuple[Floats, Floats]:
        u, w, e, h, square, downside = np.zeros((6, n))
        for t in range(n):
            h[t] = (
                omega[0]
                + _lagged(alpha, square, t, presample)
                + _lagged(gamma, downside, t, presample / 2)
                + _lagged(beta, h, t, presample)
            )
            u[t] = deviations[t] - delta.sum() * np.sqrt(h[t])
            w[t] = _lagged(fractional_weights, u, t + 1, 0.0)
            e[t] = w[t] - _lagged(ar, w, t, 0.0) - _lagged(ma, e, t, 0.0)
            square[t], downside[t] = e[t] ** 2, min(e[t], 0) ** 2
        return e, h

    if spec.in_mean:
        return run(float(np.var(deviations)))
    residuals, _ = run(1.0)
    return run(float(np.mean(residuals**2)))


def log_densities(spec: Spec, parameters: Floats, residuals: Floats, variances: Floats) -> Floats:
    """Each day's term of the log-likelihood. Student's t is the skewed t without skew."""
    z, log_sigma = residuals / np.sqrt(variances), np.log(variances) / 2
    if spec.distribution == NORMAL:
        return np.asarray(-(np.log(2 * np.pi) + z**2) / 2 - log_sigma)
    nu, skew = parameters[-2:] if spec.distribution == SKEWED else (parameters[-1], 0.0)
    c = np.exp(gammaln((nu + 1) / 2) - gammaln(nu / 2)) / np.sqrt(np.pi * (nu - 2))
    a = 4 * skew * c * (nu - 2) / (nu - 1)
    b = np.sqrt(1 + 3 * skew**2 - a**2)
    y = (b * z + a) / (1 + skew * np.sign(b * z + a))
    return np.asarray(np.log(b * c) - (nu + 1) / 2 * np.log1p(y**2 / (nu - 2)) - log_sigma)


def _lagged(weights: Floats, series: Floats, t: int, presample: float) -> float:
    """sum weights_i series_(t-i), over i from 1."""
    known = min(len(weights), t)
    return float(weights[:known] @ series[t - known : t][::-1] + presample * weights[known:].sum())
