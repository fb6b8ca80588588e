"""SIMD sums of products whose order of addition is written out, and so never changes.

A compiler vectorises a sum only if it may reorder it, and then rounds differently from one build
to the next. On a thinly traded stock that last digit can send a fit to another peak, and a
forecast would depend on which process had made it. So the kernel allows no reordering anywhere.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, overload

from riskmath.arrays import Floats

LANES = 32
_VECTOR, _SERIES = ir.VectorType(ir.DoubleType(), LANES), types.Array(types.float64, 1, "C")


def lane_sum(x: Floats, y: Floats, blocks: int) -> float:
    """sum x_t y_t over the first `blocks * LANES` values of two contiguous arrays."""
    lanes = np.zeros(LANES)
    for first in range(0, blocks * LANES, LANES):
        lanes += x[first : first + LANES] * y[first : first + LANES]
    while len(lanes) > 1:
        lanes = lanes[: len(lanes) // 2] + lanes[len(lanes) // 2 :]
    return float(lanes[0])


def lane_filter(x: Floats, weights: Floats, lags: int) -> None:
    """x_t = sum weights_k x_(t+k) over the first `lags` weights, for the first LANES values."""
    lanes = np.zeros(LANES)
    for k in range(lags):
        lanes += weights[k] * x[k : k + LANES]
    x[:LANES] = lanes


def _first_values(context: Any, builder: Any, arrays: Any) -> list[Any]:
    return [context.make_array(_SERIES)(context, builder, array).data for array in arrays]


def _emit_sum(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
    """The steps of `lane_sum` in LLVM's vector instructions."""
    firsts = _first_values(context, builder, arguments[:2])
    starts = [builder.bitcast(first, _VECTOR.as_pointer()) for first in firsts]
    sums = cgutils.alloca_once_value(builder, _VECTOR(None))
    with cgutils.for_range(builder, arguments[2]) as loop:
        x, y = (builder.load(builder.gep(start, [loop.index]), align=8) for start in starts)
        builder.store(builder.fadd(builder.load(sums), builder.fmul(x, y)), sums)
    lanes = builder.load(sums)
    while half := lanes.type.count // 2:
        mask = ir.VectorType(ir.IntType(32), half)
        low, high = (mask(list(range(first, first + half))) for first in (0, half))
        lanes = builder.fadd(*(builder.shuffle_vector(lanes, lanes, part) for part in (low, high)))
    return builder.extract_element(lanes, ir.IntType(32)(0))


def _emit_filter(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
    """The steps of `lane_filter` in LLVM's vector instructions."""
    x, weights = _first_values(context, builder, arguments[:2])
    sums, index = cgutils.alloca_once_value(builder, _VECTOR(None)), ir.IntType(32)
    with cgutils.for_range(builder, arguments[2]) as loop:
        weight = builder.load(builder.gep(weights, [loop.index]))
        one = builder.insert_element(_VECTOR(None), weight, index(0))
        each = builder.shuffle_vector(one, one, ir.VectorType(index, LANES)([0] * LANES))
        days = builder.bitcast(builder.gep(x, [loop.index]), _VECTOR.as_pointer())
        products = builder.fmul(each, builder.load(days, align=8))
        builder.store(builder.fadd(builder.load(sums), products), sums)
    builder.store(builder.load(sums), builder.bitcast(x, _VECTOR.as_pointer()), align=8)
    return context.get_dummy_value()


@intrinsic
def _vector_sum(_: Any, x: Any, y: Any, blocks: Any) -> Any:
    return types.float64(_SERIES, _SERIES, types.intp), _emit_sum


@intrinsic
def _vector_filter(_: Any, x: Any, weights: Any, lags: Any) -> Any:
    return types.none(_SERIES, _SERIES, types.intp), _emit_filter


@overload(lane_sum)
def _compiled_lane_sum(x, y, blocks):  # type: ignore[no-untyped-def]
    return lambda x, y, blocks: _vector_sum(x, y, blocks)  # type: ignore[call-arg]


@overload(lane_filter)
def _compiled_lane_filter(x, weights, lags):  # type: ignore[no-untyped-def]
    return lambda x, weights, lags: _vector_filter(x, weights, lags)  # type: ignore[call-arg]
