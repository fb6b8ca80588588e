"""Where things lie in the kernel's flat arrays: parameters, rows of work, and a fit's state."""

from functools import cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from riskmath.arrays import Floats, Integers

GARCH, APARCH, EGARCH, FIGARCH = range(4)
"""The families of variance. GARCH includes ARCH and GJR."""

NORMAL, STUDENT, SKEWED, GED, JOHNSON = range(5)
SHAPE_NAMES = ((), ("nu",), ("nu", "lambda"), ("shape",), ("shape", "skew"))
"""The parameters of each distribution."""

FIGARCH_LAGS = 1000


class Spec(NamedTuple):
    """How many terms of each kind a model has. `riskmath.kernel.spec.specify` makes one.

    FIGARCH's phi takes the place of an alpha, and its d that of a gamma.
    """

    regressors: int
    in_mean: int
    fractional: int
    ar: int
    ma: int
    alpha: int
    gamma: int
    beta: int
    distribution: int
    family: int


class Layout(NamedTuple):
    """Where each kind of parameter begins. `mu` and the regressors' `b` come before `delta`.

    A likelihood is `kinked` if it uses |e_t|: it then has a corner wherever a residual is zero.
    """

    delta: int
    d: int
    ar: int
    ma: int
    omega: int
    alpha: int
    gamma: int
    beta: int
    power: int
    shape: int
    size: int
    family: int
    distribution: int
    kinked: int


class Ladder(NamedTuple):
    """A model and those that it nests, a rung each, simplest first. `ladder_of` makes one."""

    layouts: Integers
    steps: Integers  # by rung: the addresses that `ladder.steps_of` gives
    limits: Floats  # by rung: the rows LOWER, UPPER and PERSISTENCE
    starts: Floats  # by rung: points to climb from, padded with NaN
    nested: Integers  # by rung: the rungs that have one term less, padded with -1
    by_orders: Integers  # by AR and MA order: the rung that has all the other terms


LOWER, UPPER, PERSISTENCE = range(3)

# Rows of the workspace, one column a day and one for tomorrow. BY_X is d loglikelihood / d X.
(
    SCALARS,
    STANDARDIZED,
    RETURNS,
    DEVIATION,
    DIFFERENCED,
    RESIDUAL,
    SIZE,
    SIGN,
    LEVEL,
    VARIANCE,
    LOG_SHOCK,
    LOG_VARIANCE,
    BY_RESIDUAL,
    BY_VARIANCE,
    BY_LEVEL,
    BY_LOG_SHOCK,
    FRACTIONAL_WEIGHTS,
    COEFFICIENTS,
    V_GRADIENT,
    SCRATCH,
    SCRATCH_2,
    SCRATCH_3,
    DESIGN,  # ones, then a row for each regressor
) = range(23)

# Columns of SCALARS: SIZE, SIGN and LEVEL before the sample; the presample variance v, from which
# they follow; the derivative by v; and the log-likelihood so far.
BEFORE, V, BY_V, VALUE = 0, 3, 4, 5

# A fit's state. From UNITS: the scale of the returns, then of each regressor. After those come
# the optimiser's point and its curvature matrix.
LOGLIKELIHOOD, CONVERGED, PASSES, MEAN, SIGMA, AR_ORDER, MA_ORDER, UNITS = range(8)

_PADDING = 72
"""Spare columns. A filter works on whole blocks of days, and so reads past the last day."""


@cache
def layout(spec: Spec) -> Layout:
    mean = (1 + spec.regressors, spec.in_mean, spec.fractional, spec.ar, spec.ma)
    variance = (1, spec.alpha, spec.gamma, spec.beta, int(spec.family == APARCH))
    starts = accumulate((*mean, *variance, len(SHAPE_NAMES[spec.distribution])))
    kinked = spec.family in (APARCH, EGARCH) or spec.distribution == GED
    return Layout._make((*starts, spec.family, spec.distribution, int(kinked)))


def state_size(spec: Spec) -> int:
    at = layout(spec)
    return UNITS + at.delta + at.size + at.size * at.size


def workspace(spec: Spec, window: int) -> Floats:
    """Room for fits to at most `window` returns. Rows begin on cache lines, for speed."""
    longest = max(window, layout(spec).size, FIGARCH_LAGS * (spec.family == FIGARCH))
    rows, columns = DESIGN + 1 + spec.regressors, longest // 8 * 8 + _PADDING
    buffer = np.empty(rows * columns + 8)
    skip = -buffer.ctypes.data % 64 // 8
    return buffer[skip : skip + rows * columns].reshape((rows, columns))
