"""Checks of what users hand to the numerics, with errors that name the fault and the cure."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from riskmath.arrays import Floats

MIN_RETURNS = 250
"""A model is asked only about days on which the stock has at least this many returns."""


def finite_array(values: ArrayLike, name: str) -> Floats:
    """A fresh, contiguous array of finite numbers."""
    try:
        if isinstance(values, np.ma.MaskedArray):
            values = np.ma.filled(values.astype(np.float64), np.nan)
        array = np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold only numbers: {error}") from error
    if array.ndim == 0 or array.size == 0:
        raise ValueError(f"{name} holds no series; give an array of numbers")
    if not np.isfinite(array).all():
        bad = np.argwhere(~np.isfinite(array))
        position = ", ".join(map(str, bad[0]))
        others = f" ({len(bad)} values are not finite)" if len(bad) > 1 else ""
        raise ValueError(
            f"{name} has {array[tuple(bad[0])]} at position {position}{others}; "
            "drop or replace what is not a finite number"
        )
    return array


def finite_series(values: ArrayLike, name: str) -> Floats:
    """As `finite_array`, for one series. A table of one column counts as one."""
    array = finite_array(values, name)
    if array.shape[1:] not in ((), (1,)):
        raise ValueError(f"{name} has the shape {array.shape}; give one series at a time")
    return array.reshape(-1)


def tail_probabilities(confidences: Sequence[float]) -> Floats:
    """1 - confidence."""
    for confidence in confidences:
        if not 0.5 <= confidence < 1:
            raise ValueError(
                f"confidence is {confidence}; give a fraction from 0.5 to below 1, such as 0.95"
            )
    return 1 - np.array(confidences, dtype=np.float64)
