"""The loops over time that the likelihood is made of. None allocates, and most run as SIMD."""

import math

import numpy as np

from riskmath.arrays import Floats
from riskmath.compiled import inner
from riskmath.kernel.lanes import LANES, lane_sum


@inner
def fill(out: Floats, value: float) -> None:
    for t in range(len(out)):
        out[t] = value


@inner
def assign(out: Floats, factor: float, x: Floats) -> None:
    """out_t = factor x_t"""
    for t in range(len(x)):
        out[t] = factor * x[t]


@inner
def add(out: Floats, factor: float, x: Floats) -> None:
    """out_t += factor x_t, for as long as both last."""
    for t in range(min(len(out), len(x))):
        out[t] += factor * x[t]


@inner
def dot(x: Floats, y: Floats) -> float:
    """sum x_t y_t, for as long as both last: `dot(x[lag:], y)` pairs x_t with y_(t - lag)."""
    n = min(len(x), len(y))
    result = lane_sum(x, y, n // LANES)
    for t in range(n // LANES * LANES, n):
        result += x[t] * y[t]
    return result


@inner
def sum_of_logs(x: Floats) -> float:
    """sum ln x_t, with one logarithm for every 32 terms. Overwrites x."""
    width = (len(x) + 31) // 32
    products = x[:width]
    for part in range(1, 32):
        terms = x[part * width : (part + 1) * width]
        for t in range(len(terms)):
            products[t] *= terms[t]
    result = 0.0
    for t in range(width):
        result += math.log(products[t])
    return result


@inner
def recurse(x: Floats, sign: float, weights: Floats) -> None:
    """x_t += sign sum weights_j x_(t-j), in place. On `x[::-1]` it runs back in time."""
    order, done = len(weights), 0
    if order == 1:
        # Four days at a time, so that only one product in four waits for the one before.
        c = sign * weights[0]
        c2, c3, c4, last = c * c, c * c * c, c * c * c * c, 0.0
        for block in range(len(x) // 4):
            t0, t1 = np.uint64(4 * block), np.uint64(4 * block + 1)  # no test for a negative index
            t2, t3 = np.uint64(4 * block + 2), np.uint64(4 * block + 3)
            x0 = x[t0]
            x1 = x[t1] + c * x0
            x2 = x[t2] + c * x1
            x3 = x[t3] + c * x2
            x[t0], x[t1], x[t2] = x0 + c * last, x1 + c2 * last, x2 + c3 * last
            x[t3] = last = x3 + c4 * last
        done = len(x) // 4 * 4
    elif order == 2:
        c, c2, last, before = sign * weights[0], sign * weights[1], 0.0, 0.0
        for t in range(len(x)):
            before, last = last, x[t] + c2 * before + c * last
            x[t] = last
        return
    elif order == 0:
        return
    for t in range(done, len(x)):
        for j in range(min(order, t)):
            x[t] += sign * weights[j] * x[t - 1 - j]
