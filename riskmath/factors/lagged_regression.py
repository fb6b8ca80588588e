"""Least squares on factors and their lags, for each day of a walk, in compiled code.

    y_t = c + sum over factors j and lags l <= L_j of b_jl x_j,t-l + u_t

The columns of a design are 1, then each factor's lags 0 to `depth - 1`, then y. Sweeping a
column of its cross-product matrix brings that term into the regression, so trying one more lag
costs no pass over the data.
"""

import math

import numpy as np

from riskmath.arrays import Flags, Floats, Integers
from riskmath.compiled import compiled, vectorized
from riskmath.moments import lower_quantiles, sample_moments

R_SQUARED, DURBIN_WATSON, VARIANCE, LOGLIKELIHOOD, SKEWNESS, KURTOSIS, STATISTICS = range(7)
COLLINEAR = 1e-9
"""A term is left out if the others explain all but this share of its sum of squares."""


@compiled
def regress_each_day(
    design: Floats,
    offered: Flags,
    window: int,
    min_rows: int,
    probabilities: Floats,
    terms: Integers,
    coefficients: Floats,
    t_statistics: Floats,
    statistics: Floats,
    quantiles: Floats,
) -> None:
    """Fit the window that ends on each of the last `len(offered)` rows, and fill that day's rows.

    `offered[day, j]` lets factor j in, and `terms[day, j]` receives how many of its lags were
    kept, counting lag 0.
    """
    days, y = len(offered), design.shape[1] - 1
    sample = np.empty((min(window, len(design)), y + 1))
    errors = np.empty(len(sample))
    for day in range(days):
        stop = len(design) - days + day + 1
        n = _complete_rows(design, max(stop - window, 0), stop, offered[day], sample)
        if n < min_rows:
            continue
        swept = np.dot(sample[:n].T, sample[:n])
        squares = np.diag(swept).copy()
        _sweep(swept, 0)
        total = swept[y, y]
        _add_terms(swept, squares, offered[day], terms[day])
        size, depth = 1 + terms[day].sum(), (y - 1) // offered.shape[1]
        variance, weights = swept[y, y] / (n - size), np.zeros(y + 1)
        if not variance > 0:
            continue
        weights[y] = 1.0
        for k in range(y):
            if k == 0 or (k - 1) % depth < terms[day, (k - 1) // depth]:
                coefficients[day, k], weights[k] = swept[k, y], -swept[k, y]
                t_statistics[day, k] = swept[k, y] / math.sqrt(-variance * swept[k, k])
        np.dot(sample[:n], weights, errors[:n])
        _summarize(errors[:n], swept[y, y], total, variance, statistics[day])
        lower_quantiles(errors[:n], probabilities, quantiles[day])
        for k in range(len(probabilities)):
            quantiles[day, k] /= math.sqrt(variance)


@vectorized
def _complete_rows(design: Floats, first: int, stop: int, offered: Flags, sample: Floats) -> int:
    """Copy the rows that have every offered factor, with zeros for the other factors."""
    width = design.shape[1]
    depth, wanted = (width - 2) // len(offered), np.empty(width, np.bool_)
    for k in range(width):
        wanted[k] = k == 0 or k == width - 1 or offered[(k - 1) // depth]
    n = 0
    for t in range(first, stop):
        total = 0.0
        for k in range(width):
            value = design[t, k] if wanted[k] else 0.0
            sample[n, k] = value
            total += value
        n += not math.isnan(total)
    return n


@compiled
def _add_terms(swept: Floats, squares: Floats, offered: Flags, terms: Integers) -> None:
    """Bring in each factor's lag 0; then its further lags, while every factor keeps one sign."""
    depth = (len(swept) - 2) // len(offered)
    for j in range(len(offered)):
        k = 1 + j * depth
        if offered[j] and swept[k, k] > COLLINEAR * squares[k]:
            _sweep(swept, k)
            terms[j] = 1
    for j in range(len(offered)):
        while 0 < terms[j] < depth:
            k = 1 + j * depth + terms[j]
            terms[j] += 1
            if swept[k, k] <= COLLINEAR * squares[k] or not _signs_hold(swept, k, terms, depth):
                terms[j] -= 1
                break
            _sweep(swept, k)


@compiled
def _signs_hold(swept: Floats, new: int, terms: Integers, depth: int) -> bool:
    """Whether each factor's coefficients would share one sign, were column `new` swept."""
    y = len(swept) - 1
    added = swept[new, y] / swept[new, new]
    for j in range(len(terms)):
        positive = 0
        for k in range(1 + j * depth, 1 + j * depth + terms[j]):
            positive += (added if k == new else swept[k, y] - swept[k, new] * added) > 0
        if 0 < positive < terms[j]:
            return False
    return True


@compiled
def _sweep(a: Floats, k: int) -> None:
    """For swept i and j: a[i, y] is a coefficient, -a[i, j] is of inv(X'X), a[y, y] is u'u."""
    pivot = a[k, k]
    for i in range(len(a)):
        if i != k:
            share = a[i, k] / pivot
            for j in range(len(a)):
                a[i, j] -= share * a[k, j]
            a[i, k] = share
    for j in range(len(a)):
        a[k, j] = a[j, k]
    a[k, k] = -1 / pivot


@vectorized
def _summarize(errors: Floats, squares: float, total: float, variance: float, out: Floats) -> None:
    n, steps = len(errors), 0.0
    for t in range(1, n):
        steps += (errors[t] - errors[t - 1]) ** 2
    out[R_SQUARED], out[DURBIN_WATSON], out[VARIANCE] = (
        1 - squares / total,
        steps / squares,
        variance,
    )
    out[LOGLIKELIHOOD] = -n / 2 * (math.log(2 * math.pi * squares / n) + 1)
    _, _, out[SKEWNESS], out[KURTOSIS] = sample_moments(errors)
