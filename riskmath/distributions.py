"""The distributions of standardised residuals. Each has mean zero and unit variance.

Parameters broadcast against the argument, so a column of days and a row of probabilities will do.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import gammaincc, gammainccinv, gammaln, ndtr, ndtri, stdtr, stdtrit

from riskmath.arrays import Floats

Parameter = Any
"""A number, or an array of them."""


class Distribution(ABC):
    @abstractmethod
    def log_density(self, z: Floats) -> Floats: ...

    @abstractmethod
    def cdf(self, z: Floats) -> Floats: ...

    @abstractmethod
    def quantile(self, p: Floats) -> Floats: ...

    @abstractmethod
    def tail(self, p: Floats) -> tuple[Floats, Floats]:
        """The p-quantile, and the mean of z below it."""


def distribution_of(parameters: Mapping[str, Parameter]) -> Distribution:
    """The distribution of a fit, which the names of its parameters tell."""
    if "nu" in parameters:
        return SkewedT(parameters["nu"], parameters.get("lambda", 0.0))
    if "skew" in parameters:
        return JohnsonSU(parameters["shape"], parameters["skew"])
    return GeneralizedError(parameters["shape"]) if "shape" in parameters else Normal()


class Normal(Distribution):
    def log_density(self, z: Floats) -> Floats:
        return np.asarray(-(np.log(2 * np.pi) + z**2) / 2)

    def cdf(self, z: Floats) -> Floats:
        return np.asarray(ndtr(z))

    def quantile(self, p: Floats) -> Floats:
        return np.asarray(ndtri(p))

    def tail(self, p: Floats) -> tuple[Floats, Floats]:
        z = self.quantile(p)
        return z, -np.exp(-(z**2) / 2) / (np.sqrt(2 * np.pi) * p)


class SkewedT(Distribution):
    """Hansen's: z = ((1 -+ skew) y - a) / b for a t variable y of unit variance and peak c.

    Without skew it is Student's t.
    """

    def __init__(self, nu: Parameter, skew: Parameter = 0.0) -> None:
        self.nu, self.skew = nu, skew
        self._c = np.exp(gammaln((nu + 1) / 2) - gammaln(nu / 2)) / np.sqrt(np.pi * (nu - 2))
        self._half_mean = self._c * (nu - 2) / (nu - 1)
        self._a = 4 * skew * self._half_mean
        self._b = np.sqrt(1 + 3 * skew**2 - self._a**2)

    def log_density(self, z: Floats) -> Floats:
        y, _ = self._to_t(z)
        return np.asarray(
            np.log(self._b * self._c) - (self.nu + 1) / 2 * np.log1p(y**2 / (self.nu - 2))
        )

    def cdf(self, z: Floats) -> Floats:
        y, stretch = self._to_t(z)
        below = stretch * stdtr(self.nu, y * np.sqrt(self.nu / (self.nu - 2)))
        return np.asarray(below - self.skew * (y >= 0))

    def quantile(self, p: Floats) -> Floats:
        return self.tail(p)[0]

    def tail(self, p: Floats) -> tuple[Floats, Floats]:
        """The integral of y f(y) up to y is -half_mean (1 + y^2 / (nu - 2))^((1 - nu) / 2)."""
        nu, skew, a, b = self.nu, self.skew, self._a, self._b
        left = p < (1 - skew) / 2
        stretch = np.where(left, 1 - skew, 1 + skew)
        y = stdtrit(nu, np.where(left, p, p + skew) / stretch) * np.sqrt((nu - 2) / nu)
        below = -(stretch**2) * self._half_mean * (1 + y**2 / (nu - 2)) ** ((1 - nu) / 2)
        below += np.where(left, 0.0, a)
        return (stretch * y - a) / b, (below / p - a) / b

    def _to_t(self, z: Floats) -> tuple[Floats, Floats]:
        shifted = self._b * z + self._a
        stretch = np.where(shifted < 0, 1 - self.skew, 1 + self.skew)
        return shifted / stretch, stretch


class GeneralizedError(Distribution):
    """The density falls as exp(-|a z|^shape): a shape of 2 is normal, and 1 is Laplace's."""

    def __init__(self, shape: Parameter) -> None:
        self.shape, self._log_gamma = shape, gammaln(1 / shape)
        self._a = np.exp((gammaln(3 / shape) - self._log_gamma) / 2)

    def log_density(self, z: Floats) -> Floats:
        peak = np.log(self.shape * self._a / 2) - self._log_gamma
        return np.asarray(peak - np.abs(self._a * z) ** self.shape)

    def cdf(self, z: Floats) -> Floats:
        beyond = gammaincc(1 / self.shape, np.abs(self._a * z) ** self.shape) / 2
        return np.asarray(np.where(z < 0, beyond, 1 - beyond))

    def quantile(self, p: Floats) -> Floats:
        size = gammainccinv(1 / self.shape, 2 * np.minimum(p, 1 - p)) ** (1 / self.shape)
        return np.asarray(np.sign(p - 0.5) * size / self._a)

    def tail(self, p: Floats) -> tuple[Floats, Floats]:
        z = self.quantile(p)
        half_mean = np.exp(gammaln(2 / self.shape) - self._log_gamma) / (2 * self._a)
        return z, -half_mean * gammaincc(2 / self.shape, np.abs(self._a * z) ** self.shape) / p


@dataclass(frozen=True)
class JohnsonSU(Distribution):
    """sinh((x + skew) / shape) for a standard normal x, less its mean m, over its deviation s."""

    shape: Parameter
    skew: Parameter

    def log_density(self, z: Floats) -> Floats:
        m, s = self._moments()
        y = m + s * z
        x = self.shape * np.arcsinh(y) - self.skew
        return np.asarray(Normal().log_density(x) + np.log(self.shape * s / np.hypot(1, y)))

    def cdf(self, z: Floats) -> Floats:
        m, s = self._moments()
        return np.asarray(ndtr(self.shape * np.arcsinh(m + s * z) - self.skew))

    def quantile(self, p: Floats) -> Floats:
        m, s = self._moments()
        return np.asarray((np.sinh((ndtri(p) + self.skew) / self.shape) - m) / s)

    def tail(self, p: Floats) -> tuple[Floats, Floats]:
        """The integral of exp(k x) under the normal density, up to x, is exp(k^2 / 2) N(x - k)."""
        (m, s), x, k = self._moments(), ndtri(p), 1 / self.shape
        halves = np.exp(k * self.skew) * ndtr(x - k) - np.exp(-k * self.skew) * ndtr(x + k)
        return self.quantile(p), (np.exp(k * k / 2) * halves / (2 * p) - m) / s

    def _moments(self) -> tuple[Floats, Floats]:
        w, o = np.exp(self.shape**-2.0), self.skew / self.shape
        return np.sqrt(w) * np.sinh(o), np.sqrt((w - 1) * (w * np.cosh(2 * o) + 1) / 2)
