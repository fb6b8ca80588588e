"""What pandas and Polars objects mean beyond their numbers: dates, and the names of things.

Two labelled objects are matched by label. An object without labels is taken in its own order.
Neither library is imported here: whoever passes one of their objects has done that already.
"""

import sys
import warnings
from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from riskmath.arrays import Floats, Integers

Names = Sequence[Hashable]

FEWEST_PRICES = 20
"""So many returns in a row are hardly ever all positive."""


def warn_of_prices(values: Floats, name: str = "returns") -> None:
    """Call it from the public function itself, so that the warning names the user's line."""
    if len(values) >= FEWEST_PRICES and 0 < values.min() < values.max():
        warnings.warn(
            f"every value of {name} is positive, as prices are; if they are prices, "
            "pass their returns: np.diff(np.log(prices))",
            stacklevel=3,
        )


def oldest_first(values: Any) -> Integers | slice:
    """The rows in order of time. Only a pandas index of dates can change their order."""
    if not _is_from("pandas", values) or values.index.is_monotonic_increasing:
        return slice(None)
    if values.index.inferred_type not in ("datetime64", "datetime", "date", "period"):
        return slice(None)
    return np.asarray(np.argsort(values.index.to_numpy(), kind="stable"))


def in_given_order(values: Floats, order: Integers | slice) -> Floats:
    """Undo `oldest_first`."""
    given = np.empty_like(values)
    given[order] = values
    return given


def on_rows_of(returns: Any, values: Any, name: str, gaps: bool = False) -> Any:
    """`values` on the index of `returns`, if both have one. With `gaps`, a missing row is NaN."""
    if not (_is_from("pandas", returns) and _is_from("pandas", values)):
        return values
    if returns.ndim == values.ndim == 2 and returns.shape[1] > 1:
        values = values.iloc[:, positions_of(column_names(returns), column_names(values), name)]
    wanted, index = returns.index, values.index
    if index.equals(wanted) or _only_counts(index, wanted) or _only_counts(wanted, index):
        return values
    if not index.is_unique:
        raise ValueError(f"{name} has {index[index.duplicated()][0]} twice; keep one row for each")
    missing = wanted[index.get_indexer(wanted) < 0]
    if len(missing) == len(wanted) or (len(missing) and not gaps):
        raise ValueError(
            f"{name} has no row for {missing[0]} ({len(missing)} missing in all); "
            "give both the same index, or pass arrays to match them by position"
        )
    return values.reindex(wanted)


def per_return(returns: Any, values: Any, name: str) -> Floats:
    """A figure for each of the returns, and NaN for one that has none. One number serves all."""
    try:
        matched = on_rows_of(returns, values, name, gaps=True)
        array = np.ma.filled(np.ma.array(matched, dtype=np.float64), np.nan)
    except TypeError as error:
        raise ValueError(f"{name} must hold only numbers: {error}") from error
    days = len(returns) if np.ndim(returns) else 0
    if days == 0 or array.shape not in ((), (days,), (days, 1)):
        raise ValueError(f"{name} has shape {array.shape}; give one value for each of the days")
    return np.array(np.broadcast_to(array.ravel(), days))


def most_labelled(arguments: Collection[Any]) -> Any:
    """The first pandas object among them, else the first of Polars, else None."""
    found = (x for library in ("pandas", "polars") for x in arguments if _is_from(library, x))
    return next(found, None)


def shaped_like(returns: Any, values: Floats, name: str) -> Any:
    """A series of the same library as `returns`, with its index; or else the array."""
    if values.ndim > 1 and _is_from("pandas", returns):
        return sys.modules["pandas"].DataFrame(values, returns.index, returns.columns)
    if _is_from("pandas", returns):
        return sys.modules["pandas"].Series(values, index=returns.index, name=name)
    is_polars = _is_from("polars", returns) and values.ndim == 1
    return sys.modules["polars"].Series(name, values) if is_polars else values


def column_names(table: Any) -> Names | None:
    return list(table.columns) if hasattr(table, "columns") else None


def named_values(values: Any) -> tuple[Any, Names | None]:
    """One figure for each of several things, and their names if it has any.

    The names are a mapping's keys, a pandas index, or the columns of a frame of one row.
    """
    if isinstance(values, Mapping):
        return list(values.values()), list(values)
    if hasattr(values, "columns") and len(values) == 1:
        return np.asarray(values)[0], column_names(values)
    return values, list(values.index) if _is_from("pandas", values) else None


def square_by_name(table: Any, names: Names | None, name: str) -> Any:
    """A matrix with its rows and columns in the order of `names`, or else of its own columns.

    A Polars frame names its rows in a column of text, or else has them in its columns' order.
    """
    rows = columns = column_names(table)
    if _is_from("pandas", table) and columns is not None:
        rows = columns if _are_positions(list(table.index), columns) else list(table.index)
    elif columns is not None and len(columns) == len(table) + 1:
        label = next((column for column in table if not column.dtype.is_numeric()), None)
        if label is not None:
            table = table.drop(label.name)
            rows, columns = label.to_list(), column_names(table)
    if rows is None or columns is None:
        return table
    wanted = columns if names is None or _are_positions(names, columns) else names
    return np.asarray(table)[positions_of(wanted, rows, name)][
        :, positions_of(wanted, columns, name)
    ]


def positions_of(wanted: Names | None, names: Names | None, name: str) -> list[int] | slice:
    """Where each of `wanted` stands among `names`. Without names on both sides, as they come."""
    if wanted is None or names is None or list(wanted) == list(names):
        return slice(None)
    if _are_positions(wanted, names) or _are_positions(names, wanted):
        return slice(None)
    places = {label: place for place, label in enumerate(names)}
    if len(places) < len(names) or len(set(wanted)) < len(wanted):
        raise ValueError(f"{name} cannot be matched by label, for a label occurs twice")
    if missing := [str(label) for label in wanted if label not in places]:
        raise ValueError(
            f"{name} has nothing for {', '.join(missing[:5])}; use the same labels throughout, "
            "or pass arrays to match them by position"
        )
    return [places[label] for label in wanted]


def _is_from(library: str, values: Any) -> bool:
    module = None if isinstance(values, np.ndarray) else sys.modules.get(library)
    return module is not None and isinstance(values, module.Series | module.DataFrame)


def _only_counts(index: Any, other: Any) -> bool:
    """Whether an index is the 0, 1, 2... that pandas gives by default, beside real labels."""
    return len(index) == len(other) and _are_positions(list(index), list(other))


def _are_positions(names: Names, others: Names) -> bool:
    """As `_only_counts`, for names. Polars calls unnamed columns column_0, column_1..."""
    counts = list(range(len(names)))
    if list(names) == [f"column_{count}" for count in counts]:
        return set(names) != set(others)
    return list(names) == counts and not all(isinstance(x, int | np.integer) for x in others)
