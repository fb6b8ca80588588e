"""Runs the steps of a likelihood, which compiled code knows only by their addresses.

numba compiles everything that a function names, and optimises it again in every caller. Called by
address, a step is compiled once, and only if a model uses it; and one optimiser serves all models.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numba.core import types
from numba.extending import intrinsic, is_jitted, overload

from riskmath.arrays import Floats, Integers
from riskmath.compiled import compiled
from riskmath.kernel.layout import SCALARS, VALUE, Layout

Step = Callable[[Layout, Floats, Floats, int, Floats], None]

FORWARD, BOTH_WAYS = np.int64(1), np.int64(2)
"""How many of a model's lists of steps to run. Plain numbers would compile `run` for each."""
AFTER_RESIDUALS = 2
"""The place of a third list: the forward steps that give the variances from known residuals."""

_SERIES, _ROWS = types.Array(types.float64, 1, "C"), types.Array(types.float64, 2, "C")
_LAYOUT = types.NamedUniTuple(types.int64, len(Layout._fields), Layout)
_ARGUMENTS = (_LAYOUT, _SERIES, _ROWS, types.int64, _SERIES)


@compiled
def run(
    steps: Integers, ways: np.int64, at: Layout, p: Floats, work: Floats, n: int, gradient: Floats
) -> float:
    """FORWARD fills the residuals and variances of the first n loaded days, at parameters p.

    BOTH_WAYS also fills `gradient`, and returns the log-likelihood.
    """
    work[SCALARS, VALUE] = 0.0
    for way in range(ways):
        for k in range(steps.shape[1]):
            if steps[way, k]:
                _call(steps[way, k], at, p, work, n, gradient)
    return float(work[SCALARS, VALUE])


@cache
def address(step: Any) -> Any:
    """Compile a step, or load it from disk. With NUMBA_DISABLE_JIT=1 it stands for itself."""
    if not is_jitted(step):
        return step
    step.compile(_ARGUMENTS)
    code: Any = step.overloads[_ARGUMENTS]
    return code.library.get_pointer_to_function(code.fndesc.llvm_func_name)


def _call(step: Step, at: Layout, p: Floats, work: Floats, n: int, gradient: Floats) -> None:
    step(at, p, work, n, gradient)


def _emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
    kind = context.call_conv.get_function_type(types.none, _ARGUMENTS)
    step = builder.inttoptr(arguments[0], kind.as_pointer())
    context.call_conv.call_function(builder, step, types.none, _ARGUMENTS, arguments[1:])
    return context.get_dummy_value()


@intrinsic
def _call_address(_: Any, step: Any, at: Any, p: Any, work: Any, n: Any, gradient: Any) -> Any:
    return types.none(types.int64, *_ARGUMENTS), _emit


@overload(_call)
def _compiled_call(step, at, p, work, n, gradient):  # type: ignore[no-untyped-def]
    return lambda step, at, p, work, n, gradient: _call_address(step, at, p, work, n, gradient)  # type: ignore[call-arg]
