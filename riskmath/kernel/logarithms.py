"""Logarithms and exponentials of a whole row, exact to the last digit or two.

The C library takes one number at a time. These use only arithmetic and a float's bits, so they run
as SIMD, several times as fast.
"""

import math

import numpy as np

from riskmath.arrays import Floats
from riskmath.compiled import inner

_LN_2, _LN_2_REST = 0.6931471803691238, 1.9082149292705877e-10
"""In two parts, so that a whole multiple of the first is exact."""

_ROUNDER = 1.5 * 2**52
"""Added to a number, it leaves the nearest whole number in the lowest bits."""

_ONE, _ROOT_HALF, _ROUNDER_BITS = np.array([1, math.sqrt(0.5), _ROUNDER]).view(np.uint64)
_FRACTION_BITS, _FRACTION, _BIAS = np.uint64(52), np.uint64(2**52 - 1), np.uint64(1023)


@inner
def logarithms(out: Floats, x: Floats) -> None:
    """out_t = ln |x_t| for finite x_t, and about -709 for zero.

    With |x| = 2^k m and m near 1, ln m = 2 (s + s^3 / 3 + s^5 / 5 ...) for s = (m - 1) / (m + 1).
    """
    for t in range(len(out)):
        bits = np.float64(abs(x[t])).view(np.uint64) + (_ONE - _ROOT_HALF)
        k = np.uint64((bits >> _FRACTION_BITS) | _ROUNDER_BITS).view(np.float64) - (_ROUNDER + 1023)
        m = np.uint64((bits & _FRACTION) + _ROOT_HALF).view(np.float64)
        s = (m - 1) / (m + 1)
        s2 = s * s
        s4 = s2 * s2
        even = 1 + s4 * (1 / 5 + s4 * (1 / 9 + s4 * (1 / 13 + s4 * (1 / 17))))
        odd = 1 / 3 + s4 * (1 / 7 + s4 * (1 / 11 + s4 * (1 / 15 + s4 * (1 / 19))))
        out[t] = k * (_LN_2 + _LN_2_REST) + 2 * s * (even + s2 * odd)


@inner
def exponentials(out: Floats, factor: float, x: Floats) -> None:
    """out_t = exp(factor x_t), the argument kept within 700 of zero.

    With the argument k ln 2 + r and r near 0, it is 2^k (cosh r + sinh r), by their series.
    """
    for t in range(len(out)):
        argument = min(max(factor * x[t], -700.0), 700.0)
        rounded = np.float64(argument * (1 / _LN_2) + _ROUNDER)
        k = rounded - _ROUNDER
        r = argument - k * _LN_2 - k * _LN_2_REST
        q = r * r
        cosh = 1 / 720 + q * (1 / 40320 + q * (1 / 3628800 + q * (1 / 479001600)))
        sinh = 1 / 5040 + q * (1 / 362880 + q * (1 / 39916800 + q * (1 / 6227020800)))
        cosh, sinh = (
            1 + q * (1 / 2 + q * (1 / 24 + q * cosh)),
            1 + q * (1 / 6 + q * (1 / 120 + q * sinh)),
        )
        power = np.uint64((np.float64(rounded).view(np.uint64) + _BIAS) << _FRACTION_BITS)
        out[t] = (cosh + r * sinh) * power.view(np.float64)
