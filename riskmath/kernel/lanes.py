"""A SIMD sum of products whose order of addition is written out, and so never changes.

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


def lane_sum(x: Floats, y: Floats, blocks: int) -> float:
    """sum x_t y_t over the first `blocks * LANES` values of two contiguous arrays."""
    lanes = np.zeros(LANES)
    for first in range(0, blocks * LANES, LANES):
        lanes += x[first : first + LANES] * y[first : first + LANES]
    while len(lanes) > 1:
        lanes = lanes[: len(lanes) // 2] + lanes[len(lanes) // 2 :]
    return float(lanes[0])


def _emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """The steps of `lane_sum` in LLVM's vector instructions."""
    vector = ir.VectorType(ir.DoubleType(), LANES)
    starts = [
        builder.bitcast(context.make_array(kind)(context, builder, array).data, vector.as_pointer())
        for kind, array in zip(signature.args[:2], arguments[:2], strict=True)
    ]
    sums = cgutils.alloca_once_value(builder, vector(None))
    with cgutils.for_range(builder, arguments[2]) as loop:
        x, y = (builder.load(builder.gep(start, [loop.index]), align=8) for start in starts)
        builder.store(builder.fadd(builder.load(sums), builder.fmul(x, y)), sums)
    lanes = builder.load(sums)
    while half := lanes.type.count // 2:
        mask = ir.VectorType(ir.IntType(32), half)
        low, high = (mask(list(range(first, first + half))) for first in (0, half))
        lanes = builder.fadd(*(builder.shuffle_vector(lanes, lanes, part) for part in (low, high)))
    return builder.extract_element(lanes, ir.IntType(32)(0))


@intrinsic
def _vector_sum(_: Any, x: Any, y: Any, blocks: Any) -> Any:
    series = types.Array(types.float64, 1, "C")
    return types.float64(series, series, types.intp), _emit


@overload(lane_sum)
def _compiled_lane_sum(x, y, blocks):  # type: ignore[no-untyped-def]
    return lambda x, y, blocks: _vector_sum(x, y, blocks)  # type: ignore[call-arg]
