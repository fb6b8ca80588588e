"""Where things lie in the kernel's flat arrays: parameters, rows of work, and a fit's state."""

from typing import NamedTuple

import numpy as np

from riskmath.arrays import Floats
from riskmath.compiled import compiled

NORMAL, STUDENT, SKEWED = range(3)
"""The distributions. Each number is also its count of shape parameters."""


class Spec(NamedTuple):
    """How many terms of each kind a model has. `riskmath.kernel.spec.specify` makes one."""

    regressors: int
    in_mean: int
    fractional: int
    ar: int
    ma: int
    alpha: int
    gamma: int
    beta: int
    distribution: int


class Layout(NamedTuple):
    """Where each kind of parameter begins. `mu` and the regressors' `b` come before `delta`."""

    delta: int
    d: int
    ar: int
    ma: int
    omega: int
    alpha: int
    gamma: int
    beta: int
    shape: int
    size: int


# Rows of the workspace, one column a day and one for tomorrow. BY_X is d loglikelihood / d X.
(
    STANDARDIZED,
    RETURNS,
    DEVIATION,
    DIFFERENCED,
    RESIDUAL,
    SQUARE,
    DOWNSIDE,
    VARIANCE,
    BY_RESIDUAL,
    BY_VARIANCE,
    BY_DIFFERENCED,
    BY_DEVIATION,
    FRACTIONAL_WEIGHTS,
    SCRATCH,
    SCRATCH_2,
    SCRATCH_3,
    DESIGN,  # ones, then a row for each regressor
) = range(17)

# A fit's state. From UNITS: the scale of the returns, then of each regressor. After those come
# the optimiser's point and its curvature matrix.
LOGLIKELIHOOD, CONVERGED, PASSES, MEAN, SIGMA, AR_ORDER, MA_ORDER, UNITS = range(8)


@compiled
def layout(spec: Spec) -> Layout:
    delta = 1 + spec.regressors
    d = delta + spec.in_mean
    ar = d + spec.fractional
    ma = ar + spec.ar
    omega = ma + spec.ma
    gamma = omega + 1 + spec.alpha
    beta = gamma + spec.gamma
    shape = beta + spec.beta
    return Layout(delta, d, ar, ma, omega, omega + 1, gamma, beta, shape, shape + spec.distribution)


@compiled
def with_orders(spec: Spec, ar: int, ma: int) -> Spec:
    regressors, in_mean, fractional, _, _, alpha, gamma, beta, distribution = spec
    return Spec(regressors, in_mean, fractional, ar, ma, alpha, gamma, beta, distribution)


@compiled
def state_size(spec: Spec) -> int:
    at = layout(spec)
    return UNITS + at.delta + at.size + at.size * at.size


@compiled
def workspace(spec: Spec, window: int) -> Floats:
    """Room for fits to at most `window` returns. Rows begin on cache lines, for speed."""
    rows, columns = DESIGN + 1 + spec.regressors, window // 8 * 8 + 8
    buffer = np.empty(rows * columns + 8)
    skip = -np.int64(buffer.ctypes.data) % 64 // 8
    return buffer[skip : skip + rows * columns].reshape((rows, columns))
