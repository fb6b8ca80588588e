"""What decides between ARMA orders: an information criterion, and roots that do not cancel."""

import math

import numpy as np
from numpy.typing import NDArray

from riskmath.arrays import Floats
from riskmath.compiled import compiled

FIXED, BIC, AIC, AICC = range(4)
CRITERIA = {"bic": BIC, "aic": AIC, "aicc": AICC}

MIN_ROOT_GAP = 0.05
"""An AR and an MA inverse root that are closer than this count as one factor that cancels."""


def criterion_code(name: str) -> int:
    if name not in CRITERIA:
        raise ValueError(f"unknown criterion {name!r}; choose {', '.join(CRITERIA)}")
    return CRITERIA[name]


@compiled
def information_criterion(criterion: int, loglikelihood: float, size: int, n: int) -> float:
    """Smaller is better. `size` counts the parameters and `n` the returns."""
    if criterion == BIC:
        return size * math.log(n) - 2 * loglikelihood
    correction = 2 * size * (size + 1) / (n - size - 1) if criterion == AICC else 0.0
    return 2 * size + correction - 2 * loglikelihood


@compiled
def roots_cancel(ar: Floats, ma: Floats) -> bool:
    """Whether 1 - sum ar_i B^i and 1 + sum ma_j B^j nearly share a factor."""
    ar_roots, ma_roots = _inverse_roots(ar, -1.0), _inverse_roots(ma, 1.0)
    for i in range(len(ar)):
        for j in range(len(ma)):
            if abs(ar_roots[i] - ma_roots[j]) < MIN_ROOT_GAP:
                return True
    return False


@compiled
def _inverse_roots(coefficients: Floats, sign: float) -> NDArray[np.complex128]:
    """The roots of z^m + sign sum c_j z^(m-j), by the Durand-Kerner iteration."""
    order = len(coefficients)
    roots, guess = np.empty(order, np.complex128), 1 + 0j
    for i in range(order):
        roots[i] = guess = guess * (0.4 + 0.9j)
    for _ in range(25 * order):
        for i in range(order):
            value, spread = 1 + 0j, 1 + 0j
            for j in range(order):
                value = value * roots[i] + sign * coefficients[j]
                if j != i:
                    spread *= roots[i] - roots[j]
            if spread != 0:
                roots[i] -= value / spread
    return roots
