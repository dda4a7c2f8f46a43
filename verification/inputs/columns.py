"""Arrays with several columns, which are checked one column at a time."""

from typing import Any

import numpy as np
from mpmath import mp

from mpinterp import InputError, Table


def _is_row(item: Any) -> bool:
    return isinstance(item, list | tuple) or np.ndim(item) > 0


def rows_of(array: Any) -> list[Any] | None:
    """None if its items are numbers."""
    if isinstance(array, Table):
        return None
    if isinstance(array, list | tuple):
        return list(array) if array and _is_row(array[0]) else None
    return list(np.asanyarray(array)) if hasattr(array, "shape") and len(array.shape) > 1 else None


def columns_of(array: Any, name: str) -> list[Any] | None:
    """None for a vector.

    An array with one row or one column is a vector, and so is a double-double's pair.
    """
    if isinstance(array, Table):
        return [array[j] for j in range(len(array.names))]
    array = array.toarray() if hasattr(array, "toarray") else array
    array = np.array(array.tolist(), object) if isinstance(array, mp.matrix) else array
    if hasattr(array, "shape"):
        if len(array.shape) > 2 and sum(length != 1 for length in array.shape) > 1:
            raise InputError(f"{name} must have one or two dimensions, not the shape {array.shape}")
        return list(np.asanyarray(array).T) if len(array.shape) == 2 and 1 not in array.shape else None
    rows = rows_of(array)
    if rows is None or (len(rows) == 2 and isinstance(array, tuple) and hasattr(rows[0], "shape")):
        return None
    if not all(map(_is_row, rows)) or len(set(map(len, rows))) > 1:
        raise InputError(f"the rows of {name} differ in length")
    return [list(column) for column in zip(*rows)]
