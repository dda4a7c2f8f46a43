"""Telling a block of several columns from a vector."""

from __future__ import annotations

from typing import Any

from mpmath import mp

from mpinterp.exceptions import InputError
from mpinterp.lazy import np
from mpinterp.numbers.convert import is_sequence


class HeldByColumn:
    """A table whose item j is its column j, with a name for each."""

    names: Any
    __getitem__: Any


def with_exact_columns(array: Any) -> Any:
    """Return a data frame of mixed types as an array of objects, and anything else as it is.

    NumPy would give all its columns one type, and so round long integers to binary64.
    """
    if not (hasattr(array, "columns") and hasattr(array, "dtypes")) or len(set(map(str, array.dtypes))) < 2:
        return array
    columns = [column for _, column in array.items()] if hasattr(array, "items") else array.get_columns()
    entries = np.empty(array.shape, object)
    for j, column in enumerate(columns):
        entries[:, j] = list(np.asarray(column))
    return entries


def columns_of(array: Any, name: str, rows: int | None = None) -> list[Any] | None:
    """Return the columns of a block: an array, a table, or a list of rows. None for a vector.

    An array with one column is a vector. So is one with one row, unless `rows` says that one is due.

    Examples
    --------
    >>> columns_of([[1, 2], [3, 4]], "b"), columns_of([1, 2], "b")
    ([[1, 3], [2, 4]], None)
    """
    if isinstance(array, HeldByColumn):
        return [array[j] for j in range(len(array.names))]
    array = array.toarray() if hasattr(array, "toarray") else with_exact_columns(array)
    array = np.array(array.tolist(), object) if isinstance(array, mp.matrix) else array
    if hasattr(array, "shape") and hasattr(array, "__array__"):
        array = np.asanyarray(array)
        is_one_row = rows == 1 and array.ndim == 2 and array.shape[1] > 1
        if sum(length != 1 for length in array.shape) <= 1 and not is_one_row:
            return None
        if array.ndim != 2:
            raise InputError(f"{name} must be a vector or a block of columns, not of shape {array.shape}")
        columns = list(array.T)
    elif isinstance(array, list | tuple) and array and is_sequence(array[0]):
        lines = [list(row) if is_sequence(row) else None for row in array]
        if any(line is None or len(line) != len(lines[0] or ()) for line in lines):
            raise InputError(f"the rows of {name} differ in length")
        columns = [list(column) for column in zip(*lines)]
    else:
        return None
    if not columns:
        raise InputError(f"{name} has no columns")
    return columns
