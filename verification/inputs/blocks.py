"""Arrays with several columns, which are checked one column at a time."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mpinterp import Format, InputError, Table
from mpinterp.toolkit import columns_of, exact_all, is_nonfinite, log2_modulus
from verification.inputs.arrays import Array, is_pair, read_arrays

_LOW_PART_BITS = 50  # the low part of a double-double lies at least so far below the high one


def rows_of(array: Any) -> list[Any] | None:
    """Return the rows of an array, or None if its items are numbers."""
    if isinstance(array, Table):
        return None
    if isinstance(array, list | tuple):
        has_rows = array and (isinstance(array[0], list | tuple) or np.ndim(array[0]) > 0)
        return list(array) if has_rows else None
    return list(np.asanyarray(array)) if hasattr(array, "shape") and len(array.shape) > 1 else None


def block_columns(array: Any, name: str) -> list[Any] | None:
    """Return the columns of a block of f(A) b, where a tuple of two arrays is a double-double."""
    is_double_double = isinstance(array, tuple) and is_pair(array) and hasattr(array[0], "shape")
    return None if is_double_double else columns_of(array, name)


def _is_double_double(data: Any, n: int) -> bool:
    """Tell whether a pair of arrays is a double-double.

    On two nodes a pair may be two rows as well. Only a low part is so far below a high one.
    """
    if not is_pair(data) or n != 2:
        return is_pair(data)
    high, low = (exact_all(part, "sample", finite=False) for part in data)
    return len(high) == 2 and all(
        is_nonfinite(a) or is_nonfinite(b) or log2_modulus(b) <= log2_modulus(a) - _LOW_PART_BITS
        for a, b in zip(high, low)
    )


def _length(array: Any) -> int:
    return len(array[0] if is_pair(array) else array) if hasattr(array, "__len__") else 0


def read_columns(
    format: Any, results: dict[str, Any], inputs: dict[str, Any]
) -> tuple[Format, list[dict[str, Array]]]:
    """Run `read_arrays` for each column of the samples, or of the given coefficients, and of the results."""
    n = _length(inputs["node"])
    data = [name for name in ("coefficient", "sample") if inputs.get(name) is not None][:1]
    columns = None
    if data and not _is_double_double(inputs[data[0]], n):
        columns = columns_of(inputs[data[0]], f"the {data[0]}s", n)
    if columns is None:
        format, arrays = read_arrays(format, results, inputs)
        return format, [arrays]
    ((result, array),) = results.items()
    rows = _length(inputs["point"]) if "point" in inputs else n
    blocks = {data[0]: columns, result: columns_of(array, f"the {result}s", rows) or [array]}
    if len(blocks[result]) != len(columns):
        raise InputError(
            f"the shapes do not fit: the {data[0]}s have {len(columns)} columns, "
            f"but the {result}s have {len(blocks[result])}"
        )

    def named(name: str) -> Iterator[tuple[str, Any]]:
        return ((f"column {j}, {name}", column) for j, column in enumerate(blocks[name]))

    shared = {name: inputs[name] for name in ("node", "point") if name in inputs}
    format, arrays = read_arrays(format, dict(named(result)), shared | dict(named(data[0])))
    return format, [
        {name: arrays[name] for name in shared} | {name: arrays[f"column {j}, {name}"] for name in blocks}
        for j in range(len(columns))
    ]
