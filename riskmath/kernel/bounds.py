"""The constraints on the optimiser's coordinates."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from riskmath.arrays import Flags, Floats
from riskmath.kernel.layout import (
    APARCH,
    EGARCH,
    FIGARCH,
    GARCH,
    GED,
    JOHNSON,
    LOWER,
    PERSISTENCE,
    SKEWED,
    STUDENT,
    UPPER,
    Layout,
)

MAX_CORRELATION = 0.9999
MAX_D = 0.499
MIN_OMEGA = 1e-8
MAX_ASYMMETRY = 0.9997
MIN_POWER, MAX_POWER = 0.05, 4.0
MAX_FIGARCH_D = 0.99999
MIN_NU, MAX_NU = 2.05, 500.0
MIN_JOHNSON_SHAPE = 0.5

_FREE, _POSITIVE = (-np.inf, np.inf), (0.0, np.inf)
_VARIANCES = {  # the bounds of omega, of an alpha, of a gamma and of a beta
    GARCH: ((MIN_OMEGA, np.inf), _POSITIVE, _POSITIVE, _POSITIVE),
    APARCH: ((MIN_OMEGA, np.inf), _POSITIVE, (-MAX_ASYMMETRY, MAX_ASYMMETRY), _POSITIVE),
    EGARCH: (_FREE, _FREE, _FREE, _POSITIVE),
    FIGARCH: ((MIN_OMEGA, np.inf), (0.0, 1.0), (0.0, MAX_FIGARCH_D), (0.0, 1.0)),
}
_SHAPES = {
    STUDENT: [(1 / MAX_NU, 1 / MIN_NU)],
    SKEWED: [(1 / MAX_NU, 1 / MIN_NU), (-0.99, 0.99)],
    GED: [(1 / 50, 1 / 1.01)],  # below a shape of 1, every zero return is a peak of its own
    JOHNSON: [(1 / 100, 1 / MIN_JOHNSON_SHAPE), (-10.0, 10.0)],
}


def constraints(at: Layout) -> Floats:
    """Three rows: LOWER <= x <= UPPER, and PERSISTENCE . x <= MAX_PERSISTENCE."""
    mean = (_FREE, (-MAX_D, MAX_D), (-MAX_CORRELATION, MAX_CORRELATION))
    kinds = np.array([*mean, *_VARIANCES[at.family], (MIN_POWER, MAX_POWER)])
    edges = (0, at.d, at.ar, at.omega, at.alpha, at.gamma, at.beta, at.power, at.shape)
    pairs = [*np.repeat(kinds, np.diff(edges), axis=0), *_SHAPES.get(at.distribution, [])]
    limits = np.zeros((3, at.size))
    limits[LOWER], limits[UPPER] = np.transpose(pairs)
    limits[LOWER, at.alpha] = 0.0  # EGARCH's too: if shocks calm it, the filter never settles
    weights = limits[PERSISTENCE]
    weights[at.beta : at.power] = at.family != FIGARCH
    if at.family == GARCH and at.beta > at.gamma:
        weights[at.alpha : at.beta] = 0.5
    elif at.family in (GARCH, APARCH):
        weights[at.alpha : at.gamma] = 1.0
    return limits


def has_collapsed(parameters: Mapping[str, ArrayLike]) -> Flags:
    """Where most returns are zero, a t or Johnson likelihood has no maximum: it rises as the
    density narrows on zero, until its shape meets the bound. The sigma there says nothing of risk.
    """
    name, bound = ("shape", MIN_JOHNSON_SHAPE) if "skew" in parameters else ("nu", MIN_NU)
    return np.asarray(np.less(parameters.get(name, np.inf), bound + 1e-3))
