"""The days after a sample: their means and variances, and simulated paths.

Means and returns here leave out those days' regressors.
"""

from collections.abc import Iterable
from copy import deepcopy

import numpy as np
from scipy.integrate import quad
from scipy.signal import lfilter

from riskmath.arrays import Floats
from riskmath.distributions import Distribution, distribution_of
from riskmath.kernel.layout import APARCH, EGARCH, Spec
from riskmath.kernel.plain import Process, replay

EXPECTATION_PATHS = 20_000
"""Where an expectation has no closed form, it is the mean over so many paths."""


class Horizon:
    """A fitted model at the end of its sample."""

    def __init__(
        self,
        spec: Spec,
        parameters: dict[str, float],
        returns: Floats,
        regressors: Floats,
        days: int,
    ) -> None:
        values = np.array(list(parameters.values()))
        self._process, residuals, variances = replay(spec, values, returns, regressors, days)
        self._seen = residuals / np.sqrt(variances)
        self._days, self._mu, self._errors = days, parameters["mu"], distribution_of(parameters)

    def simulate(self, paths: int, seed: int | None) -> Floats:
        """Returns, with a row for each path."""
        uniform = np.random.default_rng(seed).uniform(1e-16, 1, (self._days, paths))
        return self._walk(self._errors.quantile(uniform), paths)[0].T

    def moments(self) -> tuple[Floats, Floats]:
        """Each day's mean and standard deviation, as seen from the end of the sample.

        The return k days ahead has the variance sum psi_j^2 E[h_(k-j)], for the weights psi with
        which a residual enters later returns, and that of delta s beside it.
        """
        process = self._process
        mean, variance = self._expected_walk()
        premium = np.zeros((self._days, 1))
        if process.family in (APARCH, EGARCH) or process.delta:
            variances = self._walk(self._even_draws(), EXPECTATION_PATHS)[1]
            premium = process.delta * np.sqrt(variances)
            if process.family in (APARCH, EGARCH):
                variance = variances.mean(axis=1)
        psi = lfilter([1, *process.ma], [1, *-process.ar], np.eye(1, self._days)[0])
        psi = lfilter([1], [1, *process.fractional_weights[: self._days]], psi)
        variance = np.convolve(psi**2, variance)[: self._days] + premium.var(axis=1)
        return mean + premium.mean(axis=1), np.sqrt(variance)

    def _expected_walk(self) -> tuple[Floats, Floats]:
        """The mean without delta s, and E[h] of a model that is linear in e^2."""
        process, falls = self._branch(1), _share_of_falls(self._errors)
        mean, variance = np.empty((2, self._days, 1))
        for day in range(self._days):
            variance[day], mean[day] = process.variance(), self._mu + process.expected_deviation()
            linear = process.family not in (APARCH, EGARCH)
            process.close(0.0, (linear * variance[day], linear * falls * variance[day]))
        return mean[:, 0], variance[:, 0]

    def _walk(self, draws: Iterable[Floats], paths: int) -> tuple[Floats, Floats]:
        """Returns and variances, a row a day, from each day's standardised residuals."""
        process, (returns, variances) = self._branch(paths), np.empty((2, self._days, paths))
        for day, z in enumerate(draws):
            variances[day] = h = process.variance()
            e = np.sqrt(h) * z
            returns[day] = self._mu + process.delta * np.sqrt(h) + process.expected_deviation() + e
            process.close(e, process.shock_terms(e, h))
        return returns, variances

    def _even_draws(self) -> Iterable[Floats]:
        """The same evenly spaced quantiles each day, shuffled: steadier than random draws.

        Under fat tails EGARCH's expected variance is infinite, by shocks far larger than any that
        the fit has seen. So its shocks stay within the range of the sample's.
        """
        z = self._errors.quantile((np.arange(EXPECTATION_PATHS) + 0.5) / EXPECTATION_PATHS)
        if self._process.family == EGARCH:
            z = z.clip(self._seen.min(), self._seen.max())
        shuffle = np.random.default_rng(0).permutation
        return (shuffle(z) for _ in range(self._days))

    def _branch(self, paths: int) -> Process:
        process = deepcopy(self._process)
        for past in process.pasts:
            past.branch(self._days, paths)
        return process


def _share_of_falls(errors: Distribution) -> float:
    """E[z^2; z < 0], which is a half unless the distribution is skewed."""

    def lean(z: float) -> float:
        left, right = np.exp(errors.log_density(np.array([-z, z])))
        return float(z * z * (left - right))

    return 0.5 + float(quad(lean, 0, np.inf, full_output=True)[0]) / 2
