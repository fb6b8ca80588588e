"""The loops over time that the likelihood is made of. None allocates, and most run as SIMD."""

import math

import numpy as np

from riskmath.arrays import Floats
from riskmath.compiled import inner
from riskmath.kernel.lanes import LANES, lane_filter, lane_sum

ONWARD, BACK = np.int64(1), np.int64(-1)
"""The ways of `recurse`. Were they plain numbers, numba would compile it once for each."""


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
def sum_of_logs(x: Floats, scratch: Floats) -> float:
    """sum ln x_t, with one logarithm for every 32 terms."""
    width = (len(x) + 31) // 32
    products = scratch[:width]
    fill(products, 1.0)
    for part in range(32):
        terms = x[part * width : (part + 1) * width]
        for t in range(len(terms)):
            products[t] *= terms[t]
    result = 0.0
    for t in range(width):
        result += math.log(products[t])
    return result


@inner
def correlate(row: Floats, n: int, weights: Floats) -> None:
    """x_t = sum weights_k x_(t+k), in place, on the first n values of a row of the workspace."""
    fill(row[n : n + LANES], 0.0)
    for block in range((n + LANES - 1) // LANES):
        lane_filter(row[block * LANES :], weights, min(len(weights), n - block * LANES))


@inner
def convolve(row: Floats, n: int, weights: Floats) -> None:
    """As `correlate`, with x_(t-k)."""
    _reverse(row[:n])
    correlate(row, n, weights)
    _reverse(row[:n])


@inner
def _reverse(x: Floats) -> None:
    for t in range(len(x) // 2):
        x[t], x[len(x) - 1 - t] = x[len(x) - 1 - t], x[t]


@inner
def recurse(out: Floats, x: Floats, sign: float, weights: Floats, way: np.int64) -> None:
    """out_t = x_t + sign sum weights_j out_(t - way j). `way` is ONWARD or BACK in time.

    `out` may be `x`. Unsigned positions spare the test for a negative index.
    """
    n, order, done = len(out), len(weights), 0
    first = 0 if way > 0 else n - 1
    if order == 1:
        # Four days at a time, so that only one product in four waits for the one before.
        c = sign * weights[0]
        c2, c3, c4, last = c * c, c * c * c, c * c * c * c, 0.0
        for block in range(n // 4):
            t = first + 4 * way * block
            t0, t1 = np.uint64(t), np.uint64(t + way)
            t2, t3 = np.uint64(t + 2 * way), np.uint64(t + 3 * way)
            x0 = x[t0]
            x1 = x[t1] + c * x0
            x2 = x[t2] + c * x1
            x3 = x[t3] + c * x2
            out[t0], out[t1], out[t2] = x0 + c * last, x1 + c2 * last, x2 + c3 * last
            out[t3] = last = x3 + c4 * last
        done = n // 4 * 4
    elif order == 2:
        c, c2, last, before = sign * weights[0], sign * weights[1], 0.0, 0.0
        for day in range(n):
            t0 = np.uint64(first + way * day)
            before, last = last, x[t0] + c2 * before + c * last
            out[t0] = last
        return
    for day in range(done, n):
        t = first + way * day
        value = x[np.uint64(t)]
        for lag in range(min(order, day), 0, -1):
            value += sign * weights[np.uint64(lag - 1)] * out[np.uint64(t - way * lag)]
        out[np.uint64(t)] = value
